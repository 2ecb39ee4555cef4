//! Scenes and locations in the metadata of pictures.

use crate::{fixture, fixture_text, open};
use exr::prelude::{AttributeValue, Image, SpecificChannels, Text, WritableImage};
use mandelscope::Scene;

fn png(keyword: &str, text: &str, is_at_end: bool) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut writer = png::Encoder::new(&mut bytes, 1, 1).write_header().unwrap();
    if is_at_end {
        writer.write_image_data(&[0]).unwrap();
        writer.write_text_chunk(&png::text_metadata::ZTXtChunk::new(keyword, text)).unwrap();
    } else {
        writer.write_text_chunk(&png::text_metadata::TEXtChunk::new(keyword, text)).unwrap();
        writer.write_image_data(&[0]).unwrap();
    }
    writer.finish().unwrap();
    bytes
}

fn jpeg(text: &str) -> Vec<u8> {
    let mut plain = Vec::new();
    image::codecs::jpeg::JpegEncoder::new(&mut plain).encode_image(&image::RgbImage::new(1, 1)).unwrap();
    let segment = |part: &[u8]| [&[0xff, 0xfe], &(part.len() as u16 + 2).to_be_bytes(), part].concat();
    [plain[..2].to_vec(), text.as_bytes().chunks(100).flat_map(segment).collect(), plain[2..].to_vec()].concat()
}

fn exr(name: &str, text: &str) -> Vec<u8> {
    let mut image = Image::from_channels((1, 1), SpecificChannels::rgb(|_| (0f32, 0f32, 0f32)));
    let value = AttributeValue::Text(Text::from_slice_unchecked(text.as_bytes()));
    image.layer_data.attributes.other.insert(name.into(), value);
    let mut bytes = std::io::Cursor::new(Vec::new());
    image.write().to_buffered(&mut bytes).unwrap();
    bytes.into_inner()
}

fn pgm(text: &str) -> Vec<u8> {
    format!("P5\n{}2 1\n255\n#x", text.lines().map(|line| format!("# {line}\n")).collect::<String>()).into_bytes()
}

/// Each kind of picture, carrying `text` under the names that a program gives it in PNG and OpenEXR.
pub fn carrying(text: &str, [in_png, in_exr]: [&str; 2]) -> [Vec<u8>; 5] {
    [png(in_png, text, false), png(in_png, text, true), jpeg(text), exr(in_exr, text), pgm(text)]
}

#[test]
fn every_kind_of_picture_gives_up_our_scene_or_another_programs_location() {
    let ours = Scene::open("deep-1e1086").unwrap().with("texture", "café.png").unwrap();
    let foreign = |name| (fixture_text(name), Scene::open(fixture(name)).unwrap());
    for ((text, scene), names) in [
        ((ours.to_toml(), ours), ["mandelscope"; 2]),
        (foreign("cubic.f3.toml"), ["Comment", "Fraktaler3"]),
        (foreign("valley.kfr"), ["Comment", "KallesFraktaler2+"]),
    ] {
        for bytes in carrying(&text, names) {
            assert_eq!(open("picture", &bytes).unwrap().scene.entries(), scene.entries());
            let error = open("picture", &bytes[..bytes.len().min(50)]).unwrap_err().to_string();
            assert!(error.contains("picture: the picture is damaged"), "{error}");
        }
    }
}

#[test]
fn an_editors_comment_is_no_scene() {
    for bytes in carrying("Created with an editor", ["Comment", "Software"]) {
        assert!(open("picture", bytes).unwrap_err().to_string().contains("holds no mandelscope scene"));
    }
}
