// Every shader variant through Tint, Chromium's compiler, which is stricter than naga.

import assert from "node:assert/strict";
import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import test from "node:test";
import { ROOT, launch, serve } from "./harness.js";

const FOLDER = join(ROOT, "target/shaders");
const BARRIER_IN_A_BRANCH = `@compute @workgroup_size(2) fn main(@builtin(local_invocation_index) lane: u32) {
  if lane == 0 { workgroupBarrier(); }
}`;

test("Tint accepts every variant, and refuses what only naga would take", async (context) => {
  const browser = await launch();
  context.after(() => browser.close());
  const page = await browser.newPage();
  // Any document from localhost has WebGPU.
  await page.goto((await serve()).replace("index.html", "tasks.js"));
  await page.evaluate(async () => (window.device = await (await navigator.gpu.requestAdapter()).requestDevice()));
  const errorsOf = (code) =>
    page.evaluate(async (code) => {
      device.pushErrorScope("validation");
      device.createShaderModule({ code });
      return (await device.popErrorScope())?.message;
    }, code);

  assert.match(await errorsOf(BARRIER_IN_A_BRANCH), /uniform control flow/);
  const names = readdirSync(FOLDER).filter((name) => name.endsWith(".wgsl"));
  assert.ok(names.length > 500, `${FOLDER} has only ${names.length} shaders`);
  const refused = [];
  for (const name of names) {
    const errors = await errorsOf(readFileSync(join(FOLDER, name), "utf8"));
    if (errors) refused.push(`${name}: ${errors}`);
  }
  assert.equal(refused.length, 0, `${refused.length} of ${names.length}:\n${refused.slice(0, 5).join("\n")}`);
});
