// An install from git builds everything anew, which takes minutes.

import { describeInstalled } from "../package/installed.ts";

describeInstalled("git URL");
