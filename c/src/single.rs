//! The functions for `float`.

type Real = f32;

macro_rules! symbol {
    ($name:ident) => {
        stringify!($name)
    };
}

#[path = "api/mod.rs"]
mod api;
