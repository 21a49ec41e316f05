// Answers as a runtime with V8's sandbox does, such as Electron: no external buffers.

extern long write(int file, const void *bytes, unsigned long size);

int Napi_create_external_arraybuffer(void) {
  const int napi_no_external_buffers_allowed = 22;
  write(2, "denied\n", 7);
  return napi_no_external_buffers_allowed;
}
