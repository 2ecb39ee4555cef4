// A file server, Chromium with a software WebGPU, and the native program to compare with.

import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import { delimiter, extname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { chromium } from "playwright-core";
import { PNG } from "pngjs";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
/** Screenshots and native renders are left here, to be looked at. */
export const OUTPUT = join(ROOT, "target/browser-test");
mkdirSync(OUTPUT, { recursive: true });

const PROGRAM = process.env.MANDELSCOPE ?? join(ROOT, "target/debug/mandelscope");
const WEBGPU = [
  "--enable-unsafe-webgpu",
  "--use-webgpu-adapter=swiftshader",
  "--enable-features=Vulkan",
  "--use-vulkan=swiftshader",
  "--use-angle=swiftshader",
];

/** Serves the site from a subfolder, as the plainest server would: no headers, and no type for WebAssembly. */
export async function serve() {
  const types = { ".html": "text/html", ".js": "text/javascript" };
  const server = createServer((request, response) => {
    const name = request.url.match(/^\/site\/([\w.]+)$/)?.[1];
    const path = name && join(ROOT, "target/web", name);
    if (!path || !existsSync(path)) return response.writeHead(404).end();
    response.writeHead(200, { "content-type": types[extname(path)] ?? "application/octet-stream" });
    response.end(readFileSync(path));
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  server.unref();
  return `http://localhost:${server.address().port}/site/index.html`;
}

export function launch() {
  const onPath = process.env.PATH.split(delimiter).map((folder) => join(folder, "chromium"));
  return chromium.launch({ executablePath: process.env.CHROMIUM ?? onPath.find(existsSync), args: WEBGPU });
}

export function mandelscope(...words) {
  return execFileSync(PROGRAM, words, { encoding: "utf8" });
}

/** The keys and values of what a link, a file or flags describe, as the native program reads them. */
export function sceneOf(...words) {
  return JSON.parse(mandelscope("info", ...words, "--json"));
}

export function readPng(path) {
  return PNG.sync.read(readFileSync(path));
}

export function renderNatively(name, link, { width, height }) {
  const path = join(OUTPUT, `${name}-native.png`);
  mandelscope("render", link, "--size", `${width}x${height}`, "--backend", "cpu", "--quiet", "-o", path);
  return readPng(path);
}

export async function screenshot(page, name) {
  return PNG.sync.read(await page.screenshot({ path: join(OUTPUT, `${name}.png`) }));
}

/** The share of pixels that differ by more than dither and a stray extra sample explain. */
export function shareDiffering(one, other) {
  if (one.width !== other.width || one.height !== other.height) return 1;
  let differing = 0;
  for (let at = 0; at < one.data.length; at += 4) {
    differing += [0, 1, 2].some((channel) => Math.abs(one.data[at + channel] - other.data[at + channel]) > 16);
  }
  return differing / (one.width * one.height);
}
