// JSON under AES-256-GCM from node:crypto, at its fastest: a prepared key, nonces drawn in bulk,
// and no check of the values or sorting of the scope.

import { createCipheriv, createDecipheriv, createSecretKey, randomBytes } from "node:crypto";
import { type Row, runCourse, type Scope } from "./cursor-course.ts";

const key = createSecretKey(randomBytes(32));
const [nonceSize, tagSize] = [12, 16];
let stock = Buffer.alloc(0);

function encode(row: Row, scope: Scope): string {
  stock = stock.length > nonceSize ? stock.subarray(nonceSize) : randomBytes(1024 * nonceSize);
  const nonce = stock.subarray(0, nonceSize);
  const cipher = createCipheriv("aes-256-gcm", key, nonce);
  cipher.setAAD(Buffer.from(JSON.stringify(scope)));
  const body = cipher.update(JSON.stringify([row.created_at, String(row.id)]));
  cipher.final();
  return Buffer.concat([nonce, body, cipher.getAuthTag()]).toString("base64url");
}

function decode(token: string, scope: Scope): Row {
  const bytes = Buffer.from(token, "base64url");
  const decipher = createDecipheriv("aes-256-gcm", key, bytes.subarray(0, nonceSize));
  decipher.setAAD(Buffer.from(JSON.stringify(scope)));
  decipher.setAuthTag(bytes.subarray(-tagSize));
  const body = decipher.update(bytes.subarray(nonceSize, -tagSize));
  decipher.final();
  const [time, id] = JSON.parse(body.toString());
  return { created_at: time, id: BigInt(id) };
}

runCourse(encode, decode);
