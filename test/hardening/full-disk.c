// Answers as a disk with no free block does.

extern int *__errno_location(void);

int Fallocate(void) {
  const int no_space = 28;
  *__errno_location() = no_space;
  return -1;
}
