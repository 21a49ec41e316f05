// The page's jobs, in Chromium, on the recorded devnet. Roots are the recorded node's, and a
// validator's fields are as Lodestar reads them.

import { readFileSync } from "node:fs";
import { expect, it, onTestFinished } from "vitest";
import { cresset } from "../cli/run.ts";
import { devnetBlock, readDevnetJson } from "../support/devnet.ts";
import { ssz } from "../support/lodestar.ts";
import { startServer } from "../support/server.ts";
import { stateFolder, toHex } from "../support/state-folder.ts";
import { vectorPath } from "../support/vectors.ts";
import { describeInBrowser, visit } from "./browser.ts";
import { startProxy } from "./proxy.ts";

const stateBytes = (slot) => readFileSync(vectorPath(`devnet/states/${slot}.ssz`));
const stateOf = (slot) => ssz.electra.BeaconState.deserialize(stateBytes(slot));
const rootsAt = (slot) => readDevnetJson("roots.json").find((row) => Number(row.slot) === slot);
const blockAt = (slot) => readDevnetJson(`answers/blocks/${slot}.json`).data;
const phone = { viewport: { width: 320, height: 640 }, isMobile: true };

/** By default 236 is the head, and 192 is finalized. */
async function serve(slots = [192, 236], options = {}) {
  const folder = stateFolder();
  const add = (slot) => {
    folder.save(`state-${slot}.ssz`, stateBytes(slot));
    folder.save(`block-${slot}.ssz`, devnetBlock(slot));
  };
  slots.forEach(add);
  const config = vectorPath("devnet/config.yaml");
  const server = await startServer(folder.path, { config, finalized: true, ...options });
  onTestFinished(server.close);
  return { ...server, add };
}

/** Behind a proxy, whose `tell` lays fields over the server's status. */
async function serveAsFollower() {
  const server = await serve();
  const proxy = await startProxy(server.url);
  const { data } = await (await server.get("/cresset/v1/status")).json();
  const upstreams = ["current", "down"].map((state, at) => ({ number: `${at + 1}`, state }));
  const usual = { lag_slots: "1", sync_distance: "0", finalized_epoch: "24", fault: null };
  const checkpoints = [{ epoch: "24", ...rootsAt(192) }];
  const tell = (following = {}, fields = {}) => {
    const status = {
      ...data,
      checkpoints,
      following: { ...usual, upstreams, ...following },
      ...fields,
    };
    proxy.answers.set("/status", { body: JSON.stringify({ data: status }) });
  };
  tell();
  return { ...proxy, tell };
}

describeInBrowser("the page", () => {
  it("shows a follower's head, checkpoints and queues, and not its upstream", async () => {
    const upstream = await serve([192]);
    const options = { follow: upstream.url, followHeaders: { "x-api-key": "the-operators-key" } };
    const follower = await serve([], { finalized: undefined, ...options });
    const { page, shows, text, rowsOf } = await visit(follower.url);
    await shows("#head-root", rootsAt(192).block_root);
    const { proposer_index, body } = blockAt(192).message;
    expect([await text("#head-slot"), await text("#proposer")]).toEqual(["192", proposer_index]);
    expect(toHex(Buffer.from((await text("#graffiti")).padEnd(32, "\0")))).toBe(body.graffiti);
    expect(await text("#source")).toBe("Following");
    expect(await page.content()).not.toMatch(`:${new URL(upstream.url).port}`);
    expect(await page.content()).not.toMatch("the-operators-key");
    expect(await page.title()).toBe("cresset · staker-devnet");
    const { block_root, state_root } = rootsAt(192);
    expect((await rowsOf("#checkpoints"))[0]).toEqual(["24", "192", block_root, state_root]);
    await shows("#queues-note", "finalized state");
    const { pendingDeposits, validators } = stateOf(192);
    const lengths = Object.fromEntries(await rowsOf("#queues"));
    expect(lengths).toMatchObject({
      Deposits: `${pendingDeposits.length}`,
      Sweep: `${validators.length}`,
    });
  });

  it("looks a validator up by index or key, and gives a proof that verifies", async () => {
    const { page, shows, text, lookUp, rowsOf } = await visit((await serve()).url);
    const { validators, balances } = stateOf(192);
    await lookUp(" 13 ");
    await shows("#validator-status", "Active exiting");
    expect(await text("#validator-facts")).toContain(`${balances[13] / 1e9} ETH`);
    expect(await text("#validator-facts")).toContain(toHex(validators[13].pubkey));
    const [exit] = await rowsOf("#events");
    expect([exit[0], exit[2]]).toEqual(["Exit", `${validators[13].exitEpoch}`]);

    await lookUp(toHex(validators[66].pubkey).slice(2).toUpperCase(), "Head");
    await shows("#validator-title", "Validator 66");
    const [download] = await Promise.all([page.waitForEvent("download"), page.click("#download")]);
    const root = rootsAt(236).state_root;
    const name = download.suggestedFilename();
    expect(await text("#verify")).toBe(`cresset verify ${name} \\\n  --root ${root}`);
    const { status, stdout } = cresset(["verify", await download.path(), "--root", root]);
    expect(status).toBe(0);
    expect(stdout).toContain(toHex(ssz.phase0.Validator.hashTreeRoot(stateOf(236).validators[66])));
  });

  it("finds a key that is only among the deposits, and says what it cannot find", async () => {
    const { page, shows, lookUp, rowsOf } = await visit((await serve()).url);
    const { validators, pendingDeposits } = stateOf(236);
    const known = validators.map(({ pubkey }) => toHex(pubkey));
    const key = pendingDeposits.map(({ pubkey }) => toHex(pubkey)).find((k) => !known.includes(k));
    await lookUp(key, "Head");
    await shows("#validator-status", "Deposit pending");
    expect((await rowsOf("#events"))[0][0]).toBe("Deposit");
    expect(await page.isVisible("#download")).toBe(false);
    await lookUp("9999");
    await shows("#lookup-note", "The finalized state has no such validator");
    await lookUp(`0x${"ab".repeat(48)}`, "Head");
    await shows("#lookup-note", "The head state has no such validator");
    await lookUp("../5");
    await shows("#lookup-note", "Enter an index");
    expect(await page.isVisible("#validator")).toBe(false);
  });

  it("works by keyboard, under a sub-path", async () => {
    const { url, tell } = await serveAsFollower();
    tell({}, { network: "hoodi" });
    const permissions = ["clipboard-read", "clipboard-write"];
    const { page, shows, text } = await visit(url, { permissions });
    const press = async (...keys) => {
      for (const key of keys) await page.keyboard.press(key);
    };
    await shows("#network", "hoodi");
    await press("Tab", "Tab");
    for (const command of [
      `lighthouse bn --network=hoodi --checkpoint-sync-url=${url}`,
      `./prysm.sh beacon-chain --hoodi --checkpoint-sync-url=${url}`,
      `teku --network=hoodi --checkpoint-sync-url=${url}`,
      "nimbus_beacon_node trustedNodeSync --network=hoodi " +
        `--trusted-node-url=${url} --backfill=false`,
      `lodestar beacon --network=hoodi --checkpointSyncUrl=${url}`,
      `grandine --network=hoodi --checkpoint-sync-url=${url}`,
    ]) {
      expect((await text("#command")).replaceAll("\\\n  ", "")).toBe(command);
      await press("ArrowRight");
    }
    await press("Tab", "Enter");
    await shows("#copy", "Copied");
    expect(await page.evaluate("navigator.clipboard.readText()")).toBe(await text("#command"));
    await press("Tab", "5", "Enter");
    await shows("#validator-title", "Validator 5");
    expect(await text(":focus")).toBe("Validator 5");
    await press("Tab");
    expect(await text(":focus")).toBe("Download proof");
  });

  it("keeps graffiti and reasons as text", async () => {
    const { url, answers, tell } = await serveAsFollower();
    const block = blockAt(236);
    block.message.body.graffiti = toHex(Buffer.from("<b>gm</b> é\u202e &lt;".padEnd(29, "\0")));
    answers.set(rootsAt(236).block_root, { body: JSON.stringify({ data: block }) });
    tell({ fault: { code: "invalid_block", reason: "<b>a bad block</b>" } });
    const { page, shows, text } = await visit(url);
    await shows("#graffiti", /^<b>gm<\/b> é\ufffd &lt;$/);
    expect(await text("#notice")).toContain("<b>a bad block</b>");
    expect(await text("#health")).toBe("Stalled");
    expect(await page.locator("b").count()).toBe(0);
  });

  it("follows the head without asking for new estimates, and can be paused", async () => {
    const { url, tell } = await serveAsFollower();
    const { page, shows, text, pass, countOf } = await visit(url);
    await shows("#queues-note", "finalized state");
    await shows("#head-root", rootsAt(236).block_root);
    expect([await text("#health"), await text("#lag")]).toEqual(["Live", "1 slot"]);
    expect(await text("#upstreams")).toBe("Upstream 2: down");

    const head = { slot: "300", block_root: rootsAt(192).block_root, execution_optimistic: true };
    tell({ lag_slots: "50", sync_distance: "50" }, { head });
    await pass(3000);
    await shows("#head-root", head.block_root);
    expect(await text("#health")).toBe("Catching up");
    expect(await text("#lag-note")).toBe("2 min 30 s behind the clock");
    expect(await text("#notice")).toContain("yet to verify");
    expect(countOf("/queues")).toBe(1);

    await page.getByRole("button", { name: "Pause updates" }).click();
    tell({}, { checkpoints: [] });
    await pass(600_000);
    expect([await text("#health"), await text("#head-slot")]).toEqual(["Paused", "300"]);
    await page.getByRole("button", { name: "Resume updates" }).click();
    await shows("#head-slot", "236");
    await expect.poll(() => countOf("/queues"), { timeout: 20_000 }).toBe(2);
  });

  it("keeps what it has through a 503, and waits out a 429", async () => {
    const { url, answers, tell } = await serveAsFollower();
    const { shows, text, pass, countOf } = await visit(url);
    await shows("#head-root", rootsAt(236).block_root);
    answers.set("/status", { status: 503, body: "<h1>Service Unavailable</h1>" });
    await pass(3000);
    await shows("#notice", "The server answered 503.");
    expect(await text("#head-slot")).toBe("236");

    answers.set("/status", { status: 429, headers: { "retry-after": "600" } });
    await pass(60_000);
    await shows("#notice", "Try again in 600 s");
    const asked = countOf("/status");
    tell();
    await pass(500_000);
    expect([await text("#health"), countOf("/status")]).toEqual(["Rate limited", asked]);
    await pass(100_000);
    await shows("#health", "Live");
    expect(await text("#notice")).toBe("");
  });

  it("leaves the last half of a quota to the visitor", async () => {
    const limits = { tiers: { anonymous: { limit: 10_000, window: "1h" } } };
    const server = await serve([192, 236], { limits });
    for (let turn = 0; turn < 6; turn++) {
      const accept = "application/octet-stream";
      await (await server.get("/eth/v2/debug/beacon/states/head", { accept })).arrayBuffer();
    }
    const { shows, pass, countOf, lookUp } = await visit(server.url);
    await shows("#head-root", rootsAt(236).block_root);
    await pass(120_000);
    await lookUp("5");
    await shows("#validator-title", "Validator 5");
    expect(countOf("/status")).toBe(1);
  });

  it("waits for an empty server's first state, and does without finality", async () => {
    const server = await serve([], { finalized: false });
    const { shows, pass, lookUp } = await visit(server.url);
    await shows("#notice", "no state yet");
    await lookUp("5");
    await shows("#lookup-note", /no state/);
    server.add(236);
    await server.reload();
    await pass(5000);
    await shows("#queues-note", "head state");
    await shows("#health", "Serving files");
    await lookUp("5");
    await shows("#validator-facts", rootsAt(236).state_root);
  });

  it.each(["light", "dark"])("fits a small phone, and is legible in %s", async (colorScheme) => {
    const { url } = await serveAsFollower();
    const { page, shows, lookUp } = await visit(url, { ...phone, colorScheme });
    await lookUp("1");
    await shows("#validator-title", "Validator 1");
    await shows("#queues-note", "finalized state");
    expect(await page.evaluate("document.documentElement.scrollWidth")).toBe(320);
    expect(await page.getByRole("table", { name: "Queues" }).getByRole("row").count()).toBe(7);

    const luminance = async (name) =>
      luminanceOf(
        await page.evaluate(`getComputedStyle(document.body).getPropertyValue("${name}")`),
      );
    expect((await luminance("--page")) < 0.5).toBe(colorScheme === "dark");
    for (const ink of ["--text", "--quiet", "--accent", "--good", "--warn", "--bad"]) {
      for (const paper of ["--page", "--card"]) {
        const pair = [(await luminance(ink)) + 0.05, (await luminance(paper)) + 0.05];
        expect(Math.max(...pair) / Math.min(...pair), `${ink} on ${paper}`).toBeGreaterThan(4.5);
      }
    }
  });
});

/** Of `#rrggbb`, by WCAG 2. */
function luminanceOf(colour) {
  const [red, green, blue] = Array.from(Buffer.from(colour.slice(1), "hex"), (byte) =>
    byte <= 10 ? byte / 255 / 12.92 : ((byte / 255 + 0.055) / 1.055) ** 2.4,
  );
  return 0.2126 * red + 0.7152 * green + 0.0722 * blue;
}
