/* Runs a program, then prints its CPU seconds and its peak memory in KB on stderr.
 *
 * Python cannot measure the peak itself: a child starts with its parent's.
 */
#include <stdio.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

int main(int count, char **arguments) {
  if (count < 2) return 2;
  pid_t child = fork();
  if (!child) return execv(arguments[1], arguments + 1);
  int status;
  struct rusage usage;
  if (wait4(child, &status, 0, &usage) < 0) return 2;
  double microseconds = usage.ru_utime.tv_usec + usage.ru_stime.tv_usec;
  fprintf(stderr, "%f %ld\n", usage.ru_utime.tv_sec + usage.ru_stime.tv_sec + microseconds / 1e6, usage.ru_maxrss);
  return status != 0;
}
