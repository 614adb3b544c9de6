//! The report of a real run, opened in headless Chromium.
//!
//! `CHROMIUM` names the browser, if it is not `chromium` on the path.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::process::Command;

use serde_json::Value;

/// Uses the page as a reader would, and leaves what it saw in the title.
const READER: &str = r#"<script>
const canvases = [...document.querySelectorAll("canvas")];
const [off] = canvases;
const view = () => off.dataset.view.split(" ").map(Number);
const reasons = () => [...document.querySelectorAll(".why:not([hidden])")].map((e) => e.textContent);
const redPixels = (canvas) => {
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  return data.filter((red, i) => i % 4 === 0 && red === 0xd9 && data[i + 1] === 0x2d).length;
};
const box = off.getBoundingClientRect();
const point = (type, x) => off.dispatchEvent(new PointerEvent(type, {
  bubbles: true, clientX: box.left + x, clientY: box.top + 62,
}));
const seen = { red: canvases.map(redPixels), reasons: reasons(), opened: view() };
seen.chosen = document.querySelector("[aria-pressed=true]").textContent;
point("pointermove", box.width * 0.6);
seen.tip = document.querySelector(".tip").textContent;
point("pointerdown", 400);
point("pointermove", 300);
point("pointerup", 300);
seen.dragged = view();
document.querySelector("[data-zoom='0.5']").click();
seen.zoomed = view();
document.querySelector("[data-choose='2']").click();
seen.annoyer = reasons();
seen.origins = [...document.querySelectorAll(".origin")].map((e) => e.textContent);
seen.bounds = [...document.querySelectorAll(".limit text")].map((e) => e.textContent);
document.title = JSON.stringify(seen);
</script>"#;

fn read_in_chromium(page: &Path, profile: &Path) -> Value {
    fs::write(page, fs::read_to_string(page).unwrap() + READER).unwrap();
    let mut chromium = Command::new(std::env::var_os("CHROMIUM").unwrap_or("chromium".into()));
    if fs::metadata(page).unwrap().uid() == 0 {
        chromium.arg("--no-sandbox");
    }
    let output = chromium
        .args([
            "--headless",
            "--disable-gpu",
            "--disable-quic",
            "--no-first-run",
        ])
        .args([
            "--disable-background-networking",
            "--disable-component-update",
        ])
        .args(["--disable-sync", "--window-size=1280,900", "--dump-dom"])
        .arg(format!("--user-data-dir={}", profile.display()))
        .arg(format!("file://{}", page.display()))
        .output()
        .expect("Chromium is needed: install it, or set CHROMIUM");
    let dom = String::from_utf8_lossy(&output.stdout);
    let title = dom
        .split_once("<title>")
        .and_then(|(_, rest)| rest.split_once("</title>"));
    let title = title.unwrap_or_else(|| panic!("{output:?}")).0;
    let json = title.replace("&lt;", "<").replace("&gt;", ">");
    serde_json::from_str(&json).expect("the page's scripts ran to their end")
}

#[test]
fn the_page_of_a_real_run_shows_the_inversion_that_helpers_end() {
    let folder = tempfile::tempdir().unwrap();
    let [scenario, page] = ["rpc.toml", "rpc.html"].map(|name| folder.path().join(name));
    let rpc = include_str!("../../../scenarios/rpc.toml");
    fs::write(&scenario, rpc.replace("\"client1\"", "\"<script>\"")).unwrap();
    let output = Command::new(env!("CARGO_BIN_EXE_picv"))
        .args([
            "run",
            "--vm",
            "--compare",
            "helpers",
            "--duration",
            "600ms",
            "--report",
        ])
        .args([&page, &scenario])
        .output()
        .unwrap();
    assert!(output.status.success(), "{output:?}");

    let seen = read_in_chromium(&page, &folder.path().join("profile"));
    let text = |value: &Value| value.as_str().unwrap().to_owned();
    let number = |key: &str, index: usize| seen[key][index].as_i64().unwrap();
    assert_eq!(seen["origins"], serde_json::json!(["emulated", "emulated"]));
    assert_eq!(seen["chosen"], "<script>");
    assert_eq!(seen["bounds"][0], "bound 19.00 ms");

    assert!(number("red", 0) > 1000 && number("red", 1) == 0, "{seen}");
    let [off, on] = [0, 1].map(|run| text(&seen["reasons"][run]));
    assert!(off.contains("inversion: annoyer, less urgent"), "{off}");
    assert!(
        on.contains("another caller") && !on.contains("inversion"),
        "{on}"
    );
    assert!(
        text(&seen["tip"]).starts_with("<script>: priority inversion"),
        "{seen}"
    );
    assert!(
        text(&seen["annoyer"][1]).contains("preempted by client2"),
        "{seen}"
    );

    assert!(
        (34_000_000..50_000_000).contains(&number("opened", 1)),
        "{seen}"
    );
    assert!(number("dragged", 0) > number("opened", 0));
    assert!((2 * number("zoomed", 1) - number("opened", 1)).abs() <= 2);
}
