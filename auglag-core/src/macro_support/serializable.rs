//! `problem!` cannot see the features of this crate, so it leaves `Serialize` to a macro that can.

#[cfg(feature = "serde")]
#[doc(hidden)]
#[macro_export]
macro_rules! __serializable {
    ($name:ident $text:literal $count:literal $($field:ident $label:literal)*) => {
        #[automatically_derived]
        impl $crate::macro_support::serde::Serialize for $name {
            fn serialize<__S>(&self, serializer: __S) -> ::core::result::Result<__S::Ok, __S::Error>
            where
                __S: $crate::macro_support::serde::Serializer,
            {
                use $crate::macro_support::serde::ser::SerializeStruct as _;
                let __fields = serializer.serialize_struct($text, $count)?;
                $(let mut __fields = __fields; __fields.serialize_field($label, &self.$field)?;)*
                __fields.end()
            }
        }
    };
}

#[cfg(not(feature = "serde"))]
#[doc(hidden)]
#[macro_export]
macro_rules! __serializable {
    ($($ignored:tt)*) => {};
}

pub use __serializable as serializable;
