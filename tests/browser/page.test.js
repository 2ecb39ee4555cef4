// The page, driven as a user would drive it.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import * as harness from "./harness.js";

const { OUTPUT, readPng, renderNatively, sceneOf, screenshot, shareDiffering } = harness;
const SMALL = { width: 240, height: 136 };
const SHALLOW = "re=-0.75&im=0.1&zoom=50&colouring=stripes";
/** Chaotic pixels fall differently in another arithmetic. A picture that is one pixel off has far more. */
const MAX_DIFFERING = 0.03;

const site = await harness.serve();
const browser = await harness.launch();
after(() => browser.close());

/** Opens the page. It must end the test with no uncaught error. */
async function open(context, fragment, options = {}, prepare = async () => {}) {
  const page = await browser.newPage({ viewport: SMALL, ...options });
  page.setDefaultTimeout(300_000);
  const errors = [];
  page.on("pageerror", (error) => errors.push(error.message));
  context.after(async () => {
    await page.close();
    assert.deepEqual(errors, []);
  });
  await prepare(page);
  await page.goto(`${site}#${fragment}`);
  return page;
}

async function ended(page) {
  await page.waitForFunction(() => document.body.dataset.state !== "working");
  return page.evaluate(() => [document.body.dataset.state, document.getElementById("message").textContent]);
}

async function finished(page) {
  assert.deepEqual(await ended(page), ["finished", ""]);
}

/** Does something that changes the view, and returns the new view's scene once it is drawn. */
async function change(page, action) {
  const before = page.url();
  await action();
  await page.waitForFunction((before) => location.href !== before, before);
  await finished(page);
  return sceneOf(await page.evaluate(() => location.href));
}

async function hidePanel(page) {
  await page.waitForFunction(() => document.getElementById("message").textContent === "");
  await page.keyboard.press("Tab");
}

/** Holds the canvas, without its panel, against the native program's picture of the page's address. */
async function assertAsNative(page, name) {
  await finished(page);
  const shown = await screenshot(page, name);
  const differing = shareDiffering(shown, renderNatively(name, page.url(), shown));
  console.log(`${name}: ${(100 * differing).toFixed(2)}% of the pixels differ`);
  assert.ok(differing < MAX_DIFFERING, `see ${OUTPUT}`);
  return shown;
}

function drop(page, name, bytes) {
  return page.evaluate(
    ([name, bytes]) => {
      const dataTransfer = new DataTransfer();
      dataTransfer.items.add(new File([new Uint8Array(bytes)], name));
      document.querySelector("canvas").dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
    },
    [name, [...bytes]],
  );
}

function linkTo(...words) {
  const { re, im, zoom, formula, transform } = sceneOf(...words);
  const entries = Object.entries({ re, im, zoom, formula, transform }).filter(([, value]) => value);
  return entries.map(([key, value]) => `${key}=${encodeURIComponent(value)}`).join("&");
}

for (const [name, fragment] of [
  ["shallow", SHALLOW],
  ["deep", linkTo("deep-5e113")],
]) {
  test(`a ${name} link shows the native picture, zooms, reloads to the same view, and goes back`, async (context) => {
    const page = await open(context, fragment);
    await hidePanel(page);
    const first = await assertAsNative(page, name);
    const start = sceneOf(page.url());

    await page.mouse.move(90, 50);
    const zoomed = await change(page, () => page.mouse.wheel(0, -240));
    assert.ok(Number(zoomed.zoom) > 1.5 * Number(start.zoom) && zoomed.re !== start.re, zoomed.zoom);
    const second = await assertAsNative(page, `${name}-zoomed`);
    assert.ok(shareDiffering(first, second) > 10 * MAX_DIFFERING);

    const address = page.url();
    await page.reload();
    await hidePanel(page);
    await finished(page);
    assert.equal(page.url(), address);
    assert.equal(shareDiffering(second, await screenshot(page, `${name}-reloaded`)), 0);

    assert.deepEqual(await change(page, () => page.goBack()), start);
    assert.ok(shareDiffering(first, await screenshot(page, `${name}-back`)) < MAX_DIFFERING);
  });
}

test("a deep formula, overlays and a search come back whole from the Web Workers", async (context) => {
  const page = await open(context, `${linkTo("hybrid-spiral")}&samples=1`);
  await hidePanel(page);
  await assertAsNative(page, "formula");

  await page.goto(`${site}#re=-1.76&im=0&zoom=40&rays=3/7,1/4097&labels=9&samples=1`);
  await assertAsNative(page, "overlays");
  const expected = JSON.parse(harness.mandelscope("find", "minibrot", page.url(), "--size", "240x136", "--json"));
  const found = await change(page, () => page.keyboard.press("z"));
  assert.ok(Math.abs(found.re - expected.re) < 4 / found.zoom && found.zoom > 100, `${found.re} ${expected.re}`);
});

test("a long reference orbit leaves the page free, and is given up for another view", async (context) => {
  // The orbit of this point at the neck would take hours.
  const page = await open(context, "re=-0.75&im=0&zoom=1e3000&iterations=1e9");
  await page.waitForFunction(() => document.getElementById("message").textContent === "");
  const worker = page.workers()[0] ?? (await page.waitForEvent("worker"));
  const givenUp = new Promise((resolve) => worker.on("close", resolve));
  await page.evaluate(async () => {
    for (let frame = 0; frame < 30; frame++) await new Promise(requestAnimationFrame);
  });
  assert.equal(await page.evaluate(() => document.body.dataset.state), "working");
  assert.equal((await change(page, () => page.keyboard.press("r"))).re, "-0.75");
  await givenUp;
});

test("files are dropped and links pasted, and a PNG is downloaded with its scene", async (context) => {
  const page = await open(context, "samples=1", { permissions: ["clipboard-read", "clipboard-write"] });
  await hidePanel(page);
  const kfr = Buffer.from("Re: -0.75\r\nIm: 0.1\r\nZoom: 20\r\nIterations: 300\r\n");
  assert.equal((await change(page, () => drop(page, "valley.kfr", kfr))).iterations, "300");
  const wgsl = "fn colour(pixel: Pixel) -> vec3f { return vec3f(0.0, f32(pixel.escaped), 1.0); }";
  await change(page, () => drop(page, "two.wgsl", Buffer.from(wgsl)));
  await assertAsNative(page, "own-colouring");

  const [download] = await Promise.all([page.waitForEvent("download"), page.keyboard.press("p")]);
  assert.match(download.suggestedFilename(), /^mandelbrot_re-0\.75_.*\.png$/);
  const path = join(OUTPUT, "download.png");
  await download.saveAs(path);
  assert.ok(shareDiffering(readPng(path), renderNatively("download", path, SMALL)) < MAX_DIFFERING);

  await page.evaluate(() => navigator.clipboard.writeText("https://example.org/#julia=0,1&samples=1"));
  assert.equal((await change(page, () => page.keyboard.press("Control+v"))).julia, "0,1");
  assert.equal((await change(page, () => drop(page, "download.png", readFileSync(path)))).iterations, "300");
  await page.keyboard.press("b");
  await page.waitForFunction(() => Object.values(localStorage).some((text) => text.includes('iterations = "300"')));
});

test("on a phone, two fingers zoom and the controls fit", async (context) => {
  const phone = { viewport: { width: 360, height: 640 }, deviceScaleFactor: 1.5, hasTouch: true, isMobile: true };
  const page = await open(context, "re=-0.75&im=0&zoom=0.8&samples=1", phone);
  await finished(page);
  assert.equal(await page.evaluate(() => document.querySelector("canvas").width), 540);
  const session = await page.context().newCDPSession(page);
  const touch = async (type, ...places) => {
    await session.send("Input.dispatchTouchEvent", { type, touchPoints: places.map(([x, y], id) => ({ x, y, id })) });
    await page.evaluate(() => new Promise((resolve) => requestAnimationFrame(() => requestAnimationFrame(resolve))));
  };
  const pinched = await change(page, async () => {
    await touch("touchStart", [150, 320], [210, 320]);
    for (let apart = 40; apart <= 120; apart += 10) await touch("touchMove", [180 - apart, 320], [180 + apart, 320]);
    await touch("touchEnd");
  });
  assert.ok(pinched.zoom > 1.6 && pinched.zoom < 3.3, pinched.zoom);

  page.once("dialog", (dialog) => dialog.accept(String(100 * dialog.defaultValue())));
  const typed = await change(page, async () => {
    const [showControls, zoomField] = [[60, 622], [220, 472]];
    for (const place of [showControls, zoomField]) {
      await touch("touchStart", place);
      await touch("touchEnd");
      await page.waitForTimeout(500);
    }
  });
  await screenshot(page, "phone");
  assert.ok(Math.abs(typed.zoom / pinched.zoom - 100) < 1e-6, typed.zoom);
});

test("a bad link gets a message, in which its text stays text", async (context) => {
  const page = await open(context, "colouring=<img src=x onerror=alert(1)>");
  const [state, message] = await ended(page);
  assert.equal(state, "failed");
  assert.match(message, /unknown colouring '<img src=x/);
  assert.equal(await page.locator("img").count(), 0);
  await screenshot(page, "bad-link");
  await page.goto(`${site}#samples=1`);
  await page.waitForFunction(() => document.body.dataset.state === "finished");
});

test("without WebGPU, the page names what to use", async (context) => {
  const page = await open(context, "", {}, (page) => page.addInitScript(() => delete Navigator.prototype.gpu));
  const [state, message] = await ended(page);
  assert.equal(state, "failed");
  assert.match(message, /no WebGPU.*Chrome/);
});
