/* The string functions that the library uses. They touch no vector register, since a system call keeps those. */
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>

void *memmove(void *to, const void *from, size_t length) {
  char *target = to;
  const char *source = from;
  for (size_t i = 0; i < length; i++) {
    size_t at = target < source ? i : length - 1 - i;
    target[at] = source[at];
  }
  return to;
}

void *memcpy(void *to, const void *from, size_t length) { return memmove(to, from, length); }

void *mempcpy(void *to, const void *from, size_t length) { return (char *)memmove(to, from, length) + length; }

void *memset(void *to, int value, size_t length) {
  for (size_t i = 0; i < length; i++) ((char *)to)[i] = (char)value;
  return to;
}

int memcmp(const void *a, const void *b, size_t length) {
  for (size_t i = 0; i < length; i++) {
    int difference = ((const unsigned char *)a)[i] - ((const unsigned char *)b)[i];
    if (difference) return difference;
  }
  return 0;
}

void *memchr(const void *bytes, int value, size_t length) {
  for (const char *at = bytes; length-- > 0; at++) {
    if (*at == (char)value) return (void *)at;
  }
  return NULL;
}

size_t strnlen(const char *text, size_t most) {
  const char *end = memchr(text, 0, most);
  return end ? (size_t)(end - text) : most;
}

size_t strlen(const char *text) {
  size_t length = 0;
  while (text[length]) length++;
  return length;
}

int strncmp(const char *a, const char *b, size_t most) {
  size_t length = strnlen(a, most);
  return memcmp(a, b, length < most ? length + 1 : most);
}

int strcmp(const char *a, const char *b) { return memcmp(a, b, strlen(a) + 1); }

char *stpcpy(char *to, const char *from) { return (char *)mempcpy(to, from, strlen(from) + 1) - 1; }

char *strchr(const char *text, int letter) { return memchr(text, letter, strlen(text) + 1); }

char *strrchr(const char *text, int letter) {
  for (size_t at = strlen(text) + 1; at-- > 0;) {
    if (text[at] == (char)letter) return (char *)text + at;
  }
  return NULL;
}

char *strstr(const char *text, const char *word) {
  for (size_t length = strlen(word); strncmp(text, word, length) != 0; text++) {
    if (!*text) return NULL;
  }
  return (char *)text;
}

static size_t span(const char *text, const char *letters, bool among) {
  size_t length = 0;
  while (text[length] && (strchr(letters, text[length]) != NULL) == among) length++;
  return length;
}

size_t strspn(const char *text, const char *letters) { return span(text, letters, true); }

size_t strcspn(const char *text, const char *letters) { return span(text, letters, false); }

/* Writes a number backwards from `end`, and returns where it starts. */
static const char *decimal(long value, char *end) {
  *--end = '\0';
  for (long rest = value < 0 ? -value : value; rest > 0 || !*end; rest /= 10) *--end = (char)('0' + rest % 10);
  if (value < 0) *--end = '-';
  return end;
}

/* It knows %s, %.*s, %d and %u. */
int snprintf(char *to, size_t capacity, const char *format, ...) {
  va_list rest;
  va_start(rest, format);
  size_t length = 0;
  for (; *format; format++) {
    char digits[sizeof "-4294967295"];
    const char *part = format;
    size_t most = 1;
    if (*format == '%') {
      bool is_cut = *++format == '.';
      most = is_cut ? (size_t)va_arg(rest, int) : capacity;
      format += is_cut ? 2 : 0;
      if (*format == 's') part = va_arg(rest, char *);
      if (*format == 'd') part = decimal(va_arg(rest, int), digits + sizeof digits);
      if (*format == 'u') part = decimal(va_arg(rest, unsigned), digits + sizeof digits);
    }
    for (size_t i = 0; i < most && part[i]; i++, length++) {
      if (length + 1 < capacity) to[length] = part[i];
    }
  }
  va_end(rest);
  if (capacity > 0) to[length < capacity ? length : capacity - 1] = '\0';
  return (int)length;
}
