//! Structs that Rust and WGSL share byte for byte.

/// A Rust struct with a WGSL struct of the same name and fields. A test holds the two together.
#[cfg(test)]
pub(crate) trait SharedLayout {
    const NAME: &'static str;
    /// Names and byte offsets. Those that start with `_` are padding, which WGSL may leave implicit.
    const FIELDS: &'static [(&'static str, usize)];
}

/// Declares a plain-data struct and records its layout for that test.
macro_rules! shared_struct {
    ($(#[$meta:meta])* struct $name:ident { $($(#[$field_meta:meta])* $field:ident: $type:ty,)* }) => {
        $(#[$meta])*
        #[repr(C)]
        #[derive(Clone, Copy, Debug, Default, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
        #[cfg_attr(web, derive(serde::Serialize, serde::Deserialize))]
        pub(crate) struct $name { $($(#[$field_meta])* pub $field: $type,)* }

        #[cfg(test)]
        impl $crate::layout::SharedLayout for $name {
            const NAME: &'static str = stringify!($name);
            const FIELDS: &'static [(&'static str, usize)] =
                &[$((stringify!($field), std::mem::offset_of!($name, $field))),*];
        }
    };
}
pub(crate) use shared_struct;
