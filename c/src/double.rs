//! The functions for `double`.

type Real = f64;

macro_rules! symbol {
    ($name:ident) => {
        concat!(stringify!($name), "_f64")
    };
}

#[path = "api/mod.rs"]
mod api;
