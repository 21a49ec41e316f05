// Counts what the addon takes from the C library, and refuses the requests that it is told to.
// Loaded as an addon itself, it exports `counters` as an ArrayBuffer.

typedef unsigned long size_t;

extern void *malloc(size_t), *realloc(void *, size_t), free(void *);
extern int posix_memalign(void **, size_t, size_t), munmap(void *, size_t), getpagesize(void);
extern void *mmap64(void *, size_t, int, int, int, long);
extern int pthread_create(void *, void *, void *, void *), *__errno_location(void);
extern int napi_create_external_arraybuffer(void *, void *, size_t, void *, void *, void **);

enum { EAGAIN = 11, ENOMEM = 12 };

static struct {
  _Atomic int requests, refuse_from, refuse_until, blocks, pages;
} counters;

static int refused(void) {
  int request = counters.requests++;
  if (request < counters.refuse_from || request >= counters.refuse_until) return 0;
  *__errno_location() = ENOMEM;
  return 1;
}

static int page_count(size_t size) { return (size + getpagesize() - 1) / getpagesize(); }

void *Malloc(size_t size) {
  void *block = refused() ? 0 : malloc(size);
  counters.blocks += block != 0;
  return block;
}

void *Realloc(void *block, size_t size) { return refused() ? 0 : realloc(block, size); }

int Posix_memalign(void **block, size_t alignment, size_t size) {
  int failure = refused() ? ENOMEM : posix_memalign(block, alignment, size);
  counters.blocks += failure == 0;
  return failure;
}

void Free(void *block) {
  counters.blocks -= block != 0;
  free(block);
}

void *Mmap64(void *hint, size_t size, int protection, int flags, int file, long offset) {
  void *start = refused() ? (void *)-1 : mmap64(hint, size, protection, flags, file, offset);
  if (start != (void *)-1) counters.pages += page_count(size);
  return start;
}

int Munmap(void *start, size_t size) {
  counters.pages -= page_count(size);
  return munmap(start, size);
}

int Pthread_create(void *thread, void *attributes, void *run, void *argument) {
  return refused() ? EAGAIN : pthread_create(thread, attributes, run, argument);
}

void *napi_register_module_v1(void *env, void *exports) {
  napi_create_external_arraybuffer(env, &counters, sizeof counters, 0, 0, &exports);
  return exports;
}
