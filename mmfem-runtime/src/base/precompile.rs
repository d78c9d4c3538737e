//! Compiles heavy generic functions once, in this crate.
//!
//! Code that is generic over the dimension is normally compiled anew in every program that uses it.
//! Calling it through a static table instead keeps users' builds short. But every first build then pays for both
//! dimensions, so what few programs use and no hot loop needs, such as checkpoints, is called directly.

/// The instance of `$function` for the dimension `D` in scope, as a pointer of type `$signature`.
macro_rules! precompiled {
    ($function:ident as $signature:ty) => {{
        type Pointer<const D: usize> = $signature;
        static PLANE: Pointer<2> = $function::<2>;
        static SPACE: Pointer<3> = $function::<3>;
        const { assert!(D == 2 || D == 3, "mmfem works in two and three dimensions") };
        let instance: &dyn std::any::Any = if D == 2 { &PLANE } else { &SPACE };
        *instance.downcast_ref::<Pointer<D>>().expect("the instance has the dimension that selected it")
    }};
}

pub(crate) use precompiled;
