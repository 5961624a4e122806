//! The reader of `.nl` files. Both formats have a header of text, and the same segments after it.

mod binary;
mod expression;
mod header;
mod limits;
mod names;
mod opcode;
mod record;
mod segments;
mod text;

use std::cell::Cell;

pub(crate) use names::read_names;

use crate::ReadError;
use crate::problem::Problem;
use binary::Widths;
use header::{Header, Room};

/// Nodes are numbered in 32 bits, and an item of three bytes can make six of them.
const LARGEST_FILE: usize = i32::MAX as usize;

const GZIP_MARK: &[u8] = &[0x1F, 0x8B];
const HEADER_LINES: usize = 10;

pub(crate) fn parse(bytes: &[u8]) -> Result<Problem, ReadError> {
    if bytes.starts_with(GZIP_MARK) {
        return Err(ReadError::new("the file is compressed; unpack it with gunzip first"));
    }
    if bytes.len() > LARGEST_FILE {
        return Err(ReadError::new("the file is larger than 2 GiB, the most that auglag reads"));
    }
    match bytes.first().and_then(|&key| Widths::of(key.into())) {
        Some(widths) => parse_binary(bytes, widths),
        None => parse_text(bytes),
    }
}

fn parse_text(bytes: &[u8]) -> Result<Problem, ReadError> {
    let text = text::decode(bytes);
    let mut lines = text::Lines::new(&text);
    let header = Header::read(&mut lines, Room::Lines(text.lines().count()))?;
    segments::read(header, lines)
}

fn parse_binary(bytes: &[u8], widths: Widths) -> Result<Problem, ReadError> {
    let length = bytes.split_inclusive(|&byte| byte == b'\n').take(HEADER_LINES).map(<[u8]>::len).sum();
    let text = String::from_utf8_lossy(&bytes[..length]);
    let header = Header::read(&mut text::Lines::new(&text), Room::Bytes(bytes.len()))?;
    let order = header.byte_order()?;
    segments::read(header, binary::Bytes::new(bytes, order, widths, &Cell::new(length)))
}
