export { discard } from "../state/discard.ts";
