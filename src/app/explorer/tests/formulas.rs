//! The formula's fields, and skewed views.

use super::*;
use crate::app::explorer::camera::Camera;
use crate::app::explorer::search::Question;
use crate::scene::Matrix;

/// A minibrot that the plane stretches by 1,467 to 1.
fn skewed_ship() -> Scene {
    let keys = [
        ("formula", "burning-ship"),
        ("re", "-1.727046821774676120464643241277322614309507570315"),
        ("im", "-0.001125864244065851673487006688721124656542673165799"),
        ("zoom", "1e23"),
        ("iterations", "200"),
    ];
    keys.iter().fold(scene("home"), |scene, (key, value)| scene.with(key, value).unwrap())
}

fn has_ships_skew(view: &crate::scene::View) -> bool {
    (view.transform.condition() / 1467.0 - 1.0).abs() < 0.01
}

#[test]
fn a_mistake_in_a_formula_is_marked_at_its_place_and_the_picture_stays() {
    let mut rig = Rig::sized(scene("home").with("formula", "nova").unwrap(), Backend::Cpu, UVec2::new(600, 500));
    let before = rig.explorer.scene.clone();
    rig.type_into("formula", "z^2 + foo*z + c");
    let marked = rig.shapes.iter().find_map(|clipped| {
        let Shape::Text(text) = &clipped.shape else { return None };
        let job = &text.galley.job;
        let section = job.sections.iter().find(|section| section.format.background != egui::Color32::TRANSPARENT)?;
        Some(job.text[section.byte_range.start.0..section.byte_range.end.0].to_owned())
    });
    assert_eq!((marked.as_deref(), &rig.explorer.scene), (Some("foo"), &before));

    rig.type_into("let", "foo=0.5,0; spare=1,1");
    rig.type_into("formula", "z^p + foo*z + c");
    rig.type_into("let", "foo=0.25,0");
    let values = ["formula", "let", "power", "start", "converge"].map(|key| rig.explorer.scene.get(key).unwrap());
    assert_eq!(values, ["z^p + foo*z + c", "foo=0.25,0", "3", "1", "1e-3"]);
    assert_eq!(rig.explorer.scene.view(), before.view());
}

#[test]
fn the_julia_preview_and_the_julia_field_show_together() {
    let mut rig = Rig::sized(scene("home").with("iterations", "20").unwrap(), Backend::Cpu, UVec2::new(900, 500));
    rig.frame([Event::PointerMoved(pos2(800.0, 100.0))]);
    rig.until(|rig| rig.shows("J opens this point's Julia set"));
    assert!(rig.shows("Julia constant"));
}

#[test]
fn k_undoes_the_skew_turning_keeps_it_undone_and_z_frames_the_minibrot() {
    let mut rig = Rig::new(skewed_ship().with("transform", "1,0,0,-1").unwrap(), Backend::Cpu);
    rig.press(Modifiers::NONE, Key::K);
    rig.until(|rig| rig.explorer.search.is_none());
    let unskewed = rig.explorer.scene.view();
    assert!(has_ships_skew(&unskewed) && unskewed.handedness() < 0.0, "{unskewed:?}");
    rig.explorer.steer(Move::Turn(40.0));
    let turned = rig.explorer.scene.view();
    assert!(unskewed.distortion_to(&turned) < 1.0001 && (unskewed.degrees_to(&turned) - 40.0).abs() < 1e-3);
    rig.press(Modifiers::SHIFT, Key::K);
    assert_eq!(rig.explorer.scene.get("transform").unwrap(), "1,0,0,-1");

    rig.explorer.ask(Question::Minibrot(None));
    rig.until(|rig| rig.explorer.search.is_none());
    let framed = rig.explorer.scene.view();
    assert!(has_ships_skew(&framed) && framed.zoom.log2() > unskewed.zoom.log2() + 3.0, "{:?}", rig.texts);
}

#[test]
fn a_scene_on_auto_is_unskewed_as_it_opens() {
    let mut rig = Rig::new(skewed_ship().with("transform", "auto").unwrap(), Backend::Cpu);
    rig.until(|rig| rig.explorer.search.is_none());
    assert!(has_ships_skew(&rig.explorer.scene.view()));
}

#[test]
fn a_dive_takes_on_the_skew_at_the_depth_where_it_sets_in() {
    let end = skewed_ship().with("transform", "0.0374040278139,-0.92827647361,-0.465726863911,38.2932901778").unwrap();
    let mut camera = Camera::diving(&end, 10.0).unwrap();
    assert!(!camera.view.is_skewed());
    while camera.is_moving() {
        let before = camera.view.clone();
        camera.advance(0.02);
        assert!(before.distortion_to(&camera.view) < 1.3, "at zoom {}", before.zoom);
        assert!(camera.view.zoom.log2() < 45.0 || has_ships_skew(&camera.view), "at zoom {}", before.zoom);
        assert!(camera.view.position_of(&end.view().centre).length() < camera.view.radius());
    }
    assert_eq!(camera.view, end.view());
}
