//! The header of a `.npy` file: a Python dictionary with three keys.

use std::io::Read;

use encoding_rs::WINDOWS_1252;

use crate::error::quoted;
use crate::{Error, ErrorKind};

/// NumPy's own reader stops at 10,000 bytes.
const LONGEST: usize = 1 << 16;

#[derive(Clone, Copy, Debug)]
pub(super) struct Header {
    /// `f`, `i`, `u`, `b`; or for text `U` or `S`.
    pub(super) kind: u8,
    /// The bytes of one entry.
    pub(super) width: usize,
    pub(super) is_big_endian: bool,
    pub(super) by_columns: bool,
    pub(super) rows: usize,
    pub(super) columns: usize,
    /// The bytes before the entries.
    pub(super) length: usize,
}

pub(super) fn malformed(cause: impl std::fmt::Display) -> Error {
    ErrorKind::Syntax.because(format!("this is no sound .npy file: {cause}"))
}

impl Header {
    pub(super) fn read(reader: &mut impl Read) -> Result<Self, Error> {
        let mut take = |count: usize| {
            let mut bytes = Vec::new();
            reader.take(count as u64).read_to_end(&mut bytes)?;
            if bytes.len() == count { Ok(bytes) } else { Err(malformed("its header is cut short")) }
        };
        let length_bytes = match take(8)?.strip_prefix(b"\x93NUMPY") {
            Some([1, 0]) => 2,
            Some([2 | 3, 0]) => 4,
            Some(_) => return Err(malformed("its version is not 1, 2 or 3")),
            None => return Err(malformed("it does not start as one")),
        };
        let length = take(length_bytes)?.iter().rev().fold(0, |sum, &byte| sum << 8 | usize::from(byte));
        if length > LONGEST {
            return Err(malformed(format_args!("its header claims {length} bytes")));
        }
        let text: String =
            String::from_utf8_lossy(&take(length)?).replace('"', "'").split_whitespace().collect();
        let field = |key: &str, ends: &[char]| {
            let value = text.split_once(key).and_then(|(_, rest)| rest.split(ends).next());
            value.ok_or_else(|| malformed("its header lacks a plain descr, fortran_order or shape"))
        };

        let by_columns = match field("'fortran_order':", &[',', '}'])? {
            "True" => true,
            "False" => false,
            _ => return Err(malformed("its fortran_order is neither True nor False")),
        };
        let sizes =
            field("'shape':(", &[')'])?.split_terminator(',').map(|size| size.trim_end_matches('L').parse());
        let (rows, columns) = match sizes.collect::<Result<Vec<usize>, _>>().as_deref() {
            Ok([]) => (1, 1),
            Ok(&[rows]) => (rows, 1),
            Ok(&[rows, columns]) => (rows, columns),
            Ok(sizes) => {
                let cause =
                    format!("the array has {} dimensions; reshape it to rows by columns", sizes.len());
                return Err(ErrorKind::Mismatch.because(cause));
            }
            Err(_) => return Err(malformed("its shape is not a list of sizes")),
        };
        if text.contains("'descr':[") {
            let cause = "the array has named fields; save it as a table, or as plain rows by columns";
            return Err(ErrorKind::Mismatch.because(cause));
        }
        let descr = field("'descr':'", &['\''])?;
        let count = descr.get(2..).and_then(|count| count.parse::<usize>().ok());
        let (order, kind, width) = match (descr.as_bytes(), count) {
            (&[order, kind @ b'f', ..], Some(width @ (2 | 4 | 8)))
            | (&[order, kind @ (b'i' | b'u' | b'b'), ..], Some(width @ (1 | 2 | 4 | 8))) => {
                (order, kind, width)
            }
            (&[order, kind @ b'U', ..], Some(count @ 1..=LONGEST)) => (order, kind, 4 * count),
            (&[order, kind @ b'S', ..], Some(count @ 1..=LONGEST)) => (order, kind, count),
            ([_, b'O', ..], _) => {
                return Err(ErrorKind::Mismatch.because(format!(
                    "entries of type {} are pickled objects, which are never loaded; save array.astype(float), or \
                     array.astype(str) for labels, or a sparse matrix with scipy.sparse.save_npz",
                    quoted(descr)
                )));
            }
            _ => {
                let cause =
                    format!("entries of type {} are not read; convert them to float64", quoted(descr));
                return Err(ErrorKind::Mismatch.because(cause));
            }
        };
        Ok(Self {
            kind,
            width,
            is_big_endian: order == b'>',
            by_columns,
            rows,
            columns,
            length: 8 + length_bytes + length,
        })
    }

    /// The bytes of all the entries.
    pub(super) fn bytes(&self) -> f64 {
        self.rows as f64 * self.columns as f64 * self.width as f64
    }

    #[inline(always)]
    pub(super) fn bits(&self, bytes: &[u8]) -> u64 {
        let push = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        if self.is_big_endian { bytes.iter().fold(0, push) } else { bytes.iter().rev().fold(0, push) }
    }

    pub(super) fn is_text(&self) -> bool {
        matches!(self.kind, b'U' | b'S')
    }

    /// One entry of text. Bytes are UTF-8, or else Windows-1252.
    pub(super) fn text(&self, bytes: &[u8]) -> String {
        if self.kind == b'U' {
            let letters =
                bytes.chunks(4).map(|letter| self.bits(letter) as u32).take_while(|&letter| letter != 0);
            return letters.map(|letter| char::from_u32(letter).unwrap_or('\u{fffd}')).collect();
        }
        let bytes = &bytes[..bytes.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)];
        str::from_utf8(bytes)
            .map_or_else(|_| WINDOWS_1252.decode_without_bom_handling(bytes).0.into(), String::from)
    }

    /// One entry with all its digits, if it is an integer.
    #[inline(always)]
    pub(super) fn integer(&self, bytes: &[u8]) -> Option<i128> {
        let (bits, unused) = (self.bits(bytes), 64 - 8 * self.width);
        match self.kind {
            b'i' => Some(((bits << unused) as i64 >> unused).into()),
            b'u' | b'b' => Some(bits.into()),
            _ => None,
        }
    }

    /// The value of one numeric entry.
    #[inline(always)]
    pub(super) fn number(&self, bytes: &[u8]) -> f64 {
        let (bits, unused) = (self.bits(bytes), 64 - 8 * self.width);
        match (self.kind, self.width) {
            (b'f', 8) => f64::from_bits(bits),
            (b'f', 2) => half::f16::from_bits(bits as u16).to_f64(),
            (b'f', _) => f32::from_bits(bits as u32).into(),
            (b'i', _) => ((bits << unused) as i64 >> unused) as f64,
            _ => bits as f64,
        }
    }
}
