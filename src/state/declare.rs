//! The macros that declare a record together with its conversions.
//!
//! ```text
//! records! {
//!     struct Slicer<'a> for slice::Slicer {
//!         watermark: i64,
//!         open as pending: Rows<'a, OpenSlice>,   // `pending` is the working type's name for it
//!     }
//! }
//! ```
//!
//! Each field is converted by `Save` and `Load`. If the working type has more fields than are
//! saved, say after the closing brace where they come from:
//!
//! - `with { touched: 0 }` gives their values.
//! - `onto Slicer::default();` starts from that value, so they can stay private. A following
//!   `then Slicer::index;` calls a method that rebuilds them.

/// Declares structs that are stored, and converts them to and from their working types.
macro_rules! records {
    ($(
        $(#[$meta:meta])*
        struct $record:ident $(<$life:lifetime>)? for $working:ty {
            $($(#[$field_meta:meta])* $field:ident $(as $renamed:tt)?: $kind:ty),* $(,)?
        }
        $(with { $($with:tt)* })?
        $(onto $base:expr; $(then $finish:expr;)?)?
    )*) => {$(
        $(#[$meta])*
        #[derive(serde::Serialize, serde::Deserialize)]
        pub(crate) struct $record $(<$life>)? {
            $($(#[$field_meta])* pub(crate) $field: $kind),*
        }

        $crate::state::declare::records!(
            @save $record $(<$life>)?, $working, $($field [$($renamed)? $field])*
        );

        $crate::state::declare::load_fields!(
            [$($life)?] |record: $record $(<$life>)?| -> $working,
            { $($field [$($renamed)? $field])* }
            $(with { $($with)* })? $(onto $base; $(then $finish;)?)?
        );

        // An older version may hold this very record.
        impl $(<$life>)? $crate::state::Load<Self> for $record $(<$life>)? {
            fn load(record: Self) -> Self {
                record
            }
        }
    )*};

    (@save $record:ty, $working:ty, $($field:ident [$source:tt $($unused:tt)?])*) => {
        impl<'a> $crate::state::Save<'a, $working> for $record {
            #[inline]
            fn save(working: &'a $working) -> Self {
                Self { $($field: $crate::state::Save::save(&working.$source)),* }
            }
        }
    };
}

/// Implements `Load` field by field. In brackets stands each field's name in the target.
macro_rules! load_fields {
    (
        [$($life:lifetime)?] |$record:ident: $from:ty| -> $to:ty,
        { $($field:ident [$target:tt $($unused:tt)?])* } $(with { $($with:tt)* })?
    ) => {
        impl $(<$life>)? $crate::state::Load<$from> for $to {
            fn load($record: $from) -> Self {
                Self { $($target: $crate::state::Load::load($record.$field),)* $($($with)*)? }
            }
        }
    };

    (
        [$($life:lifetime)?] |$record:ident: $from:ty| -> $to:ty,
        { $($field:ident [$target:tt $($unused:tt)?])* } onto $base:expr; $(then $finish:expr;)?
    ) => {
        impl $(<$life>)? $crate::state::Load<$from> for $to {
            fn load($record: $from) -> Self {
                let mut loaded: Self = $base;
                $(loaded.$target = $crate::state::Load::load($record.$field);)*
                $($finish(&mut loaded);)?
                loaded
            }
        }
    };
}

/// Declares enums that are stored by the names of their variants, and converts them to and from
/// their working types. A variant may hold one value, written as `Variant(name: Type)`.
macro_rules! choices {
    ($(
        $(#[$meta:meta])*
        enum $record:ident for $working:ty {
            $($variant:ident $(($value:ident: $kind:ty))?),* $(,)?
        }
    )*) => {$(
        $(#[$meta])*
        #[derive(PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize)]
        pub(crate) enum $record {
            $($variant $(($kind))?),*
        }

        impl $crate::state::Save<'_, $working> for $record {
            fn save(working: &$working) -> Self {
                type Working = $working;
                match *working {
                    $(Working::$variant $(($value))? => Self::$variant $(($value))?),*
                }
            }
        }

        impl $crate::state::Load<$record> for $working {
            fn load(record: $record) -> Self {
                match record {
                    $($record::$variant $(($value))? => Self::$variant $(($value))?),*
                }
            }
        }
    )*};
}

pub(super) use {choices, load_fields, records};
