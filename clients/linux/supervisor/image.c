#include "image.h"

#include <elf.h>

/* The build names the stub that it has just linked. */
#ifndef STUB_FILE
#define STUB_FILE "stub.elf"
#endif

__asm__(
    ".pushsection .rodata; .balign 16\n"
    "stub_file: .incbin \"" STUB_FILE
    "\"\n"
    ".popsection");
extern const char stub_file[] __attribute__((visibility("hidden")));

enum { PAGE = 4096 };

#define HEADER ((const Elf64_Ehdr *)stub_file)
#define EACH(type, name, offset, count)                           \
  for (const type *(name) = (const type *)(stub_file + (offset)); \
       (name) < (const type *)(stub_file + (offset)) + (count); (name)++)
#define EACH_SEGMENT(name) EACH(Elf64_Phdr, name, HEADER->e_phoff, HEADER->e_phnum)

size_t image_length(void) {
  size_t end = 0;
  EACH_SEGMENT(segment) {
    if (segment->p_type == PT_LOAD) end = segment->p_vaddr + segment->p_memsz;
  }
  return (end + PAGE - 1) / PAGE * PAGE;
}

size_t image_data(void) {
  EACH_SEGMENT(segment) {
    if (segment->p_type == PT_LOAD && segment->p_flags & PF_W) return segment->p_vaddr / PAGE * PAGE;
  }
  return image_length();
}

/* The stub depends on nothing, so every relocation only adds its address. */
static bool relocate(const struct space *space, const Elf64_Shdr *section) {
  EACH(Elf64_Rela, entry, section->sh_offset, section->sh_size / sizeof(Elf64_Rela)) {
    uint64_t value = space->stub + (uint64_t)entry->r_addend;
    if (poke(space, space->stub + entry->r_offset, &value, sizeof value) != sizeof value) return false;
  }
  return true;
}

bool write_image(struct space *space) {
  EACH_SEGMENT(segment) {
    size_t length = segment->p_type == PT_LOAD ? segment->p_filesz : 0;
    if (poke(space, space->stub + segment->p_vaddr, stub_file + segment->p_offset, length) != length) return false;
  }
  EACH(Elf64_Shdr, section, HEADER->e_shoff, HEADER->e_shnum) {
    if (section->sh_type == SHT_RELA && !relocate(space, section)) return false;
  }
  return peek(space, space->stub + HEADER->e_entry, &space->addresses, sizeof space->addresses) ==
         sizeof space->addresses;
}
