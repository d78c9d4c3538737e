/* The part of the binding to hypre that depends on the installation, and so needs its headers. */
#include <stdbool.h>

#include <HYPRE_config.h>

#if defined(HYPRE_BIGINT) || defined(HYPRE_MIXEDINT)
#error "this hypre has 64-bit integers; mmfem needs one built without bigint and mixedint"
#elif defined(HYPRE_SINGLE) || defined(HYPRE_LONG_DOUBLE) || defined(HYPRE_COMPLEX)
#error "this hypre has single, long double or complex numbers; mmfem needs real double precision"
#elif defined(HYPRE_SEQUENTIAL)
#error "this hypre was built without MPI; mmfem needs one built with it"
#elif defined(HYPRE_USING_GPU) || defined(HYPRE_USING_CUDA) || defined(HYPRE_USING_HIP)
#error "this hypre expects its arrays on a GPU; mmfem needs one built for the host"
#endif

#include <HYPRE.h>
#include <HYPRE_krylov.h>
#include <HYPRE_parcsr_ls.h>

/* HYPRE_Init is a function before hypre 2.29, and from then on a macro for HYPRE_Initialize. */
int mmfem_hypre_initialize(void) {
#ifdef HYPRE_Init
    return HYPRE_Initialize();
#else
    return HYPRE_Init();
#endif
}

/* The loader may pick another library than the one that the headers describe. So each of these probes
   has the library write a number into an array with room to spare, and looks at what arrives. */

bool mmfem_hypre_has_32_bit_integers(void) {
    _Alignas(8) HYPRE_BigInt first[2] = {-1, -1};
    _Alignas(8) HYPRE_BigInt last[2] = {-1, -1};
    HYPRE_IJVector vector = NULL;
    HYPRE_IJVectorCreate(MPI_COMM_SELF, 0, 0, &vector);
    HYPRE_IJVectorSetObjectType(vector, HYPRE_PARCSR);
    HYPRE_IJVectorGetLocalRange(vector, first, last);
    HYPRE_IJVectorDestroy(vector);
    return last[0] == 0 && last[1] == -1;
}

bool mmfem_hypre_has_double_precision(void) {
    const double given = 0.1;
    _Alignas(16) double returned[2] = {0, 0};
    HYPRE_Solver solver = NULL;
    HYPRE_ParCSRPCGCreate(MPI_COMM_SELF, &solver);
    HYPRE_PCGSetTol(solver, given);
    HYPRE_PCGGetTol(solver, returned);
    HYPRE_ParCSRPCGDestroy(solver);
    return returned[0] == given;
}
