import { describeInstalled } from "./installed.ts";

describeInstalled("tarball");
