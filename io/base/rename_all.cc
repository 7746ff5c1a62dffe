#include "io/base/rename_all.h"

#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <cstdio>

namespace ekfsfm {
namespace {

int RenameOrUndo(const Renames& renames) {
  for (size_t done = 0; done < renames.size(); ++done) {
    if (std::rename(renames[done].first.c_str(), renames[done].second.c_str()) == 0) continue;
    const int cause = errno;
    while (done-- > 0) std::rename(renames[done].second.c_str(), renames[done].first.c_str());
    return cause;
  }
  return 0;
}

}  // namespace

// In a process and session of its own, which a signal to ours cannot stop half way.
int RenameAll(const Renames& renames) {
  // Not the exit status, which is lost in a program that ignores SIGCHLD or reaps every child.
  void* shared =
      mmap(nullptr, sizeof(int), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  if (shared == MAP_FAILED) return RenameOrUndo(renames);
  int& answer = *static_cast<int*>(shared);
  answer = EINTR;
  sigset_t all;
  sigset_t usual;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &usual);
  const pid_t child = fork();
  if (child == 0) setsid();
  if (child <= 0) answer = RenameOrUndo(renames);
  if (child == 0) _exit(0);
  pthread_sigmask(SIG_SETMASK, &usual, nullptr);
  while (child > 0 && waitpid(child, nullptr, 0) < 0 && errno == EINTR) {
  }
  const int cause = answer;
  munmap(shared, sizeof(int));
  return cause;
}

}  // namespace ekfsfm
