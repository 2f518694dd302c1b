/* Two threads that each map, write and unmap memory, which the kernel hands to one after the other. */
#include <pthread.h>
#include <stdlib.h>
#include <sys/mman.h>

enum { ROUNDS = 2000, SIZE = 4096 };

static void *work(void *unused) {
  for (int round = 0; round < ROUNDS; round++) {
    volatile char *memory = mmap(NULL, SIZE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (memory == MAP_FAILED) abort();
    *memory = 1;
    munmap((void *)memory, SIZE);
  }
  return unused;
}

int main(void) {
  pthread_t other;
  if (pthread_create(&other, NULL, work, NULL) != 0) return 1;
  work(NULL);
  return pthread_join(other, NULL);
}
