// Scratch git repositories.

import { execFileSync } from "node:child_process";

/** Commits all that a folder holds, whatever the user's own git settings ask for. */
export function commitAll(folder: string): void {
  const settings = ["user.name=test", "user.email=test@example.invalid", "commit.gpgSign=false"];
  const git = (...args: string[]) =>
    execFileSync("git", [...settings.flatMap((setting) => ["-c", setting]), ...args], {
      cwd: folder,
      stdio: "pipe",
    });
  git("init");
  git("add", "--all");
  git("commit", "--no-verify", "--message=Snapshot");
}
