// A map that forgets what was set longest ago.

export class Recent<Key, Value> extends Map<Key, Value> {
  constructor(private readonly sizeMax: number) {
    super();
  }

  override set(key: Key, value: Value): this {
    this.delete(key);
    if (this.size >= this.sizeMax) this.delete(this.keys().next().value as Key);
    return super.set(key, value);
  }
}
