/* Compiles only if the installed hypre has the constants and prototypes that
   mmfem-runtime/src/mpi/hypre.rs declares: a prototype that differs from the header's is an error. */
#include <HYPRE.h>
#include <HYPRE_parcsr_ls.h>

_Static_assert(HYPRE_PARCSR == 5555, "object type");
_Static_assert(HYPRE_ERROR_MEMORY == 2 && HYPRE_ERROR_ARG == 4 && HYPRE_ERROR_CONV == 256, "error bits");

typedef HYPRE_IJMatrix Matrix;
typedef HYPRE_IJVector Vector;
typedef HYPRE_Solver Solver;
typedef int Stage(Solver, HYPRE_ParCSRMatrix, HYPRE_ParVector, HYPRE_ParVector);

int HYPRE_Finalize(void), HYPRE_ClearAllErrors(void);

int HYPRE_IJMatrixCreate(MPI_Comm, int, int, int, int, Matrix *);
int HYPRE_IJMatrixSetObjectType(Matrix, int);
int HYPRE_IJMatrixInitialize(Matrix), HYPRE_IJMatrixAssemble(Matrix), HYPRE_IJMatrixDestroy(Matrix);
int HYPRE_IJMatrixAddToValues(Matrix, int, int *, const int *, const int *, const double *);
int HYPRE_IJMatrixGetObject(Matrix, void **);

int HYPRE_IJVectorCreate(MPI_Comm, int, int, Vector *);
int HYPRE_IJVectorSetObjectType(Vector, int);
int HYPRE_IJVectorInitialize(Vector), HYPRE_IJVectorAssemble(Vector), HYPRE_IJVectorDestroy(Vector);
int HYPRE_IJVectorSetValues(Vector, int, const int *, const double *);
int HYPRE_IJVectorGetValues(Vector, int, const int *, double *);
int HYPRE_IJVectorGetObject(Vector, void **);

int HYPRE_BoomerAMGCreate(Solver *), HYPRE_BoomerAMGDestroy(Solver);
int HYPRE_BoomerAMGSetMaxIter(Solver, int), HYPRE_BoomerAMGSetNumFunctions(Solver, int);
int HYPRE_BoomerAMGSetRelaxType(Solver, int);
int HYPRE_BoomerAMGSetTol(Solver, double), HYPRE_BoomerAMGSetStrongThreshold(Solver, double);
Stage HYPRE_BoomerAMGSetup, HYPRE_BoomerAMGSolve;

#define KRYLOV(METHOD, SETTING)                                                                       \
    int HYPRE_ParCSR##METHOD##Create(MPI_Comm, Solver *), HYPRE_ParCSR##METHOD##Destroy(Solver);      \
    int HYPRE_ParCSR##METHOD##SETTING(Solver, int), HYPRE_ParCSR##METHOD##SetMaxIter(Solver, int);    \
    int HYPRE_ParCSR##METHOD##SetTol(Solver, double);                                                 \
    int HYPRE_ParCSR##METHOD##SetPrecond(Solver, Stage *, Stage *, Solver);                           \
    int HYPRE_ParCSR##METHOD##GetNumIterations(Solver, int *);                                        \
    Stage HYPRE_ParCSR##METHOD##Setup, HYPRE_ParCSR##METHOD##Solve;

KRYLOV(PCG, SetTwoNorm)
KRYLOV(GMRES, SetKDim)
