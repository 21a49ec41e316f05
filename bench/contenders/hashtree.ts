// Gives Lodestar the native hasher of its beacon node. Import this before Lodestar's types.

import { setHasher } from "@chainsafe/persistent-merkle-tree";
import { hasher } from "@chainsafe/persistent-merkle-tree/hasher/hashtree";

setHasher(hasher);
