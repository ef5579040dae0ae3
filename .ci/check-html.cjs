// Usage: node check-html.cjs BINARY CAPTURE...   (run by check-html)
"use strict";
const assert = require("node:assert/strict");
const { execFileSync } = require("node:child_process");
const fs = require("node:fs");
const os = require("node:os");
const path = require("node:path");
const { pathToFileURL } = require("node:url");
const { chromium } = require("playwright-core");

/** @typedef {import("playwright-core").Page} Page */

const [binary, ...captures] = process.argv.slice(2);
const folder = fs.mkdtempSync(path.join(os.tmpdir(), "diascope-html-"));
const MARKUP = "</script></svg><img/src=x/onerror=alert(1)><!--\"'&";

/** @param {string[]} args */
const diascope = (...args) => execFileSync(binary, args, { encoding: "utf8", maxBuffer: 1 << 28 });

/** @param {number} value */
const uint32 = (value) => Buffer.from(value.toString(16).padStart(8, "0"), "hex");

/** @param {number} code @param {(Buffer | string)[]} parts */
function avp(code, ...parts) {
  const body = Buffer.concat(parts.map((part) => Buffer.from(part)));
  return Buffer.concat([uint32(code), uint32(8 + body.length), body, Buffer.alloc(-body.length & 3)]);
}

/** Two transactions between nodes whose identities are markup, with a report and a faulty load. */
function hostileCapture() {
  const [client, server] = [`c${MARKUP}`, MARKUP];
  const features = avp(621, avp(622, uint32(0), uint32(1)));
  /** @param {number} value */
  const load = (value) => avp(650, avp(651, uint32(0)), avp(652, uint32(0), uint32(value)), avp(649, server));
  const report = avp(623, avp(624, uint32(0), uint32(1)), avp(626, uint32(0)), avp(627, uint32(40)), avp(625, uint32(30)));
  const sent = [1, 1];
  const packets = [0, 1, 0, 1].map((side, index) => {
    const avps = Buffer.concat([avp(264, side ? server : client), avp(296, MARKUP), features,
      ...(side ? [avp(268, uint32(2001)), report, load(index === 1 ? 100 : 70000)] : [])]);
    const message = Buffer.concat([...[0x01000014 + avps.length, (side ? 0x40000000 : 0xc0000000) + 316, 16777251, index >> 1, index >> 1].map(uint32), avps]);
    const length = 40 + message.length;
    const record = [1772359200 + index, 0, length, length];
    const ip = [0x45000000 + length, 0, 0x40060000, 0xc0000201 + side, 0xc0000202 - side];
    const tcp = [side ? 0x0f1c9c40 : 0x9c400f1c, sent[side], sent[1 - side], 0x5018ffff, 0];
    sent[side] += message.length;
    return Buffer.concat([...[...record, ...ip, ...tcp].map(uint32), message]);
  });
  const file = path.join(folder, "hostile.pcap");
  fs.writeFileSync(file, Buffer.concat([...[0xa1b2c3d4, 0x00020004, 0, 0, 65535, 101].map(uint32), ...packets]));
  return file;
}

/** The tables at a place of the slider must be those of `diascope state`. @param {Page} page @param {string} capture @param {number} place */
async function checkTables(page, capture, place) {
  await page.getByRole("slider").fill(String(place));
  const { time, isExact, cards } = await page.evaluate(`({
    time: chosen.time,
    isExact: [data.overloadTables, data.loadTables].every((history) => history.whole && exactTime(history) === chosen.time),
    cards: [...document.querySelectorAll(".card")].map((card) => ({
      name: card.querySelector("h4").lastChild.textContent,
      isCut: card.querySelector(".aside") !== null,
      rows: [...card.querySelectorAll("tbody tr")].map((row) => row.cells[2].textContent + " " + parseInt(row.cells[3].textContent)),
    })),
  })`);
  const { nodes } = JSON.parse(diascope("state", capture, "--format", "json", "--at", time.toFixed(9)));
  for (const node of isExact ? nodes : []) {
    const card = cards.find(({ name }) => name === node.name);
    const rows = [...node.reacting, ...node.reporting, ...node.load].map((entry) => `${entry.sequence ?? entry.value} ${entry.frame}`);
    if (!card?.isCut) assert.deepEqual((card?.rows ?? []).toSorted(), rows.sort(), `${node.name} at ${time} s`);
  }
  return JSON.stringify(cards);
}

/** @param {Page} page @param {string} name */
async function photograph(page, name) {
  if (process.env.SCREENSHOTS) await page.screenshot({ path: path.join(process.env.SCREENSHOTS, `${name}.png`), fullPage: true });
}

/** @param {Page} page @param {string} capture */
async function check(page, capture) {
  const name = path.basename(capture);
  const file = path.join(folder, `${name}.html`);
  const url = pathToFileURL(file).href;
  diascope("report", capture, "--format", "html", "-o", file);
  assert.ok(fs.statSync(file).size < 2e6, "the file is too big");
  /** @type {string[]} */
  const trouble = [];
  page.on("console", (message) => trouble.push(message.text()));
  page.on("pageerror", (error) => trouble.push(String(error.stack)));
  page.on("dialog", (dialog) => (trouble.push("a dialog opened"), dialog.dismiss()));
  page.on("request", (request) => request.url() !== url && trouble.push(`request for ${request.url()}`));
  await page.goto(url);
  assert.deepEqual(trouble, []);
  await photograph(page, name);

  const report = JSON.parse(diascope("report", capture, "--format", "json"));
  const messages = await page.locator(".finding:not(.incident) .message").allTextContents();
  assert.deepEqual(messages.sort(), report.findings.map(({ message }) => `${message}.`).sort());
  assert.deepEqual(await page.locator(".incident .message").allTextContents(), report.incidents.map(({ message }) => message));
  assert.equal(await page.locator(".node").count(), report.nodes.length);
  assert.equal(await page.locator("img, script").count(), 2);
  if (report.nodes.length > 0) {
    const seen = new Set();
    for (const place of [0, 500, 1000]) seen.add(await checkTables(page, capture, place));
    if (report.episodes.some(({ start }) => start > 0)) assert.ok(seen.size > 1, "the slider changes nothing");
    await page.locator(".node").first().click();
    assert.notEqual(await page.getByRole("combobox").inputValue(), "");
    await page.getByRole("combobox").selectOption("");
  }

  await page.emulateMedia({ colorScheme: "dark" });
  await page.setViewportSize({ width: 380, height: 800 });
  await page.waitForFunction(() => drawnWidth < 380);
  assert.ok(await page.evaluate("document.documentElement.scrollWidth <= innerWidth"), "a narrow window scrolls sideways");
  await photograph(page, `${name}.narrow`);
  assert.deepEqual(trouble, []);
}

async function main() {
  const args = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"];
  const browser = await chromium.launch({ executablePath: process.env.CHROMIUM, args });
  try {
    const hostile = hostileCapture();
    for (const capture of [hostile, ...captures]) {
      console.log(path.basename(capture));
      const page = await browser.newPage({ viewport: { width: 1240, height: 900 } });
      await check(page, capture);
      for (const place of capture === hostile ? ["h1", ".ladder", ".avps", ".node", "figcaption", ".card"] : []) {
        const texts = await page.locator(place).allTextContents();
        assert.ok(texts.some((text) => text.includes(MARKUP)), `${place} lacks the name`);
      }
      await page.close();
    }
  } finally {
    await browser.close();
    fs.rmSync(folder, { recursive: true });
  }
}

main();
