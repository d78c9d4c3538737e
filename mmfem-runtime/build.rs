//! With the feature `mpi`, finds hypre, compiles `src/mpi/hypre.c` against its headers, and links both.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    #[cfg(feature = "mpi")]
    if let Err(message) = hypre::link() {
        println!("cargo::error={message}");
    }
}

#[cfg(feature = "mpi")]
mod hypre {
    use std::path::PathBuf;

    const GLUE: &str = "src/mpi/hypre.c";

    /// A folder of an installation, and how to find it.
    struct Folder {
        /// The environment variable that names the folder itself.
        variable: &'static str,
        /// Where it may lie under `HYPRE_DIR`.
        usual_places: &'static [&'static str],
        /// It holds one of these.
        files: &'static [&'static str],
    }

    const HEADERS: Folder = Folder {
        variable: "HYPRE_INCLUDE_DIR",
        usual_places: &["include", "include/hypre"],
        files: &["HYPRE_config.h"],
    };

    const LIBRARY: Folder = Folder {
        variable: "HYPRE_LIB_DIR",
        usual_places: &["lib", "lib64"],
        files: &["libHYPRE.so", "libHYPRE.dylib", "libHYPRE.a"],
    };

    impl Folder {
        /// The folder that the user has chosen, if any. A wrong choice must not fall back on the system's hypre.
        fn chosen(&self) -> Result<Option<PathBuf>, String> {
            let candidates = match (path_in(self.variable)?, path_in("HYPRE_DIR")?) {
                (Some(folder), _) => vec![folder],
                (None, Some(prefix)) => self.usual_places.iter().map(|place| prefix.join(place)).collect(),
                (None, None) => return Ok(None),
            };
            let mut paths =
                candidates.iter().flat_map(|folder| self.files.iter().map(|file| folder.join(file)));
            let file = paths.find(|path| path.is_file()).ok_or_else(|| {
                let files = self.files.join(" or ");
                format!("there is no {files} in {candidates:?}: correct HYPRE_DIR or {}", self.variable)
            })?;
            println!("cargo::rerun-if-changed={}", file.display());
            Ok(file.parent().map(PathBuf::from))
        }
    }

    fn path_in(variable: &str) -> Result<Option<PathBuf>, String> {
        println!("cargo::rerun-if-env-changed={variable}");
        match std::env::var_os(variable).filter(|value| !value.is_empty()).map(PathBuf::from) {
            // A build script does not run in the user's folder.
            Some(path) if path.is_relative() => {
                Err(format!("{variable} must be an absolute path, not {path:?}"))
            }
            path => Ok(path),
        }
    }

    pub(super) fn link() -> Result<(), String> {
        let headers = HEADERS.chosen()?;
        let library = LIBRARY.chosen()?;
        compile_glue(headers)?;
        if let Some(folder) = library {
            println!("cargo::rustc-link-search=native={}", folder.display());
        }
        println!("cargo::rustc-link-lib=HYPRE");
        Ok(())
    }

    fn compile_glue(headers: Option<PathBuf>) -> Result<(), String> {
        println!("cargo::rerun-if-changed={GLUE}");
        let mpi = build_probe_mpi::probe().map_err(|causes| format!("cannot find MPI: {causes:?}"))?;
        let mut build = cc::Build::new();
        if let Some(wrapper) = &mpi.mpicc {
            build.compiler(wrapper);
        }
        match headers {
            Some(folder) => build.include(folder),
            // Debian's place comes last, so that it yields to a hypre in the compiler's own search path.
            None => build.flag("-idirafter").flag("/usr/include/hypre"),
        };
        build.includes(&mpi.include_paths).file(GLUE).try_compile("mmfem_hypre").map_err(|_| {
            "hypre's headers are missing or do not suit mmfem, as the C compiler's message tells: install \
             hypre, or set HYPRE_DIR to an installation with MPI, 32-bit integers and double precision"
                .to_owned()
        })
    }
}
