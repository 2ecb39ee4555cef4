//! The scene inside a picture.

use crate::formats::SCENE_KEYWORD;
use std::io::{BufRead, Seek};

pub(super) fn embedded_scene(source: impl BufRead + Seek) -> std::result::Result<String, String> {
    let damaged = |error: png::DecodingError| format!("a damaged PNG: {error}");
    let reader = png::Decoder::new(source).read_info().map_err(damaged)?;
    let chunk = reader.info().utf8_text.iter().find(|chunk| chunk.keyword == SCENE_KEYWORD);
    let mut chunk = chunk.ok_or("this PNG holds no mandelscope scene; image editors often strip it")?.clone();
    chunk.decompress_text_with_limit(super::MOST_SCENE_BYTES as usize).map_err(damaged)?;
    chunk.get_text().map_err(damaged)
}
