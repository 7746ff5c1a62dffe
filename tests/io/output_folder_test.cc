#include "io/results/output_folder.h"

#include <csignal>

#include "tests/support/files.h"

namespace ekfsfm {
namespace {

using testing::ElementsAre;

void CommitFiles(const Path& folder, bool overwrite, const std::vector<std::string>& names,
                 const std::string& content) {
  OutputFolder out(folder, overwrite, names);
  for (const std::string& name : names) out.Write(name, content);
  out.Commit();
}

TEST(OutputFolder, ReplacesOnlyItsOwnFilesAndOnlyWhenAsked) {
  const Scratch scratch;
  scratch.Write("out/sparse/notes.txt", "mine");
  CommitFiles(scratch / "out", false, {"a", "sparse/1/b"}, "first");
  EXPECT_THAT(ErrorOf([&] { CommitFiles(scratch / "out", false, {"a"}, "second"); }),
              HasSubstr("--overwrite"));
  EXPECT_THAT(ErrorOf([&] {
                CommitFiles(scratch / "out", true, {"a", "sparse/notes.txt"}, "second");
              }),
              HasSubstr("did not write this"));
  EXPECT_EQ(ReadFile(scratch / "out/a"), "first");
  CommitFiles(scratch / "out", true, {"a"}, "second");
  EXPECT_EQ(ReadFile(scratch / "out/a"), "second");
  EXPECT_EQ(ReadFile(scratch / "out/sparse/notes.txt"), "mine");
  EXPECT_FALSE(std::filesystem::exists(scratch / "out/sparse/1"));
}

TEST(OutputFolder, KeepsWhatTheRunReadsUnderAnyName) {
  const Scratch scratch;
  CommitFiles(scratch / "out", false, {"images/a", "images/b", "model/camera", "stale"}, "first");
  std::filesystem::create_symlink(scratch / "out/images/a", scratch / "link");
  {
    OutputFolder out(scratch / "out", true, {});
    out.Spare({scratch / "link", scratch / "out/images/../images/b", scratch / "out/model", ""});
    out.Write("images/b", "first");
    out.Write("model/camera", "second");
    EXPECT_THAT(out.Commit(), ElementsAre(HasSubstr("out/replaced/model")));
  }
  for (const char* name : {"link", "out/images/b", "out/replaced/model/camera"})
    EXPECT_EQ(ReadFile(scratch / name), "first");
  EXPECT_EQ(ReadFile(scratch / "out/model/camera"), "second");
  EXPECT_FALSE(std::filesystem::exists(scratch / "out/stale"));
  CommitFiles(scratch / "out", true, {"images/a"}, "third");
  EXPECT_EQ(ReadFile(scratch / "out/replaced/model/camera"), "first");
  EXPECT_EQ(ReadFile(scratch / "out/replaced-2/images/b"), "first");
}

TEST(OutputFolder, APartialResultReplacesOnlyAPartialOne) {
  const Scratch scratch;
  const auto commit_partial = [&](const char* folder, const char* content) {
    OutputFolder out(scratch / folder, true, {});
    out.Write("a", content);
    out.YieldToWholeResult();
    out.Commit();
    return out.Folder();
  };
  CommitFiles(scratch / "whole", false, {"summary.json", "a"}, R"({"partial": false})");
  scratch.Write("whole/partial/a", "mine");
  EXPECT_EQ(commit_partial("whole", "first"), scratch / "whole/partial-2");
  EXPECT_EQ(ReadFile(commit_partial("whole", "second") / "a"), "second");
  EXPECT_EQ(ReadFile(scratch / "whole/a"), R"({"partial": false})");
  EXPECT_EQ(ReadFile(scratch / "whole/partial/a"), "mine");
  EXPECT_FALSE(std::filesystem::exists(scratch / "whole/partial-3"));
  CommitFiles(scratch / "cut", false, {"summary.json"}, R"({"partial": true})");
  EXPECT_EQ(commit_partial("cut", "first"), scratch / "cut");
}

TEST(OutputFolder, ReportsAFailedCommitInAProgramThatIgnoresItsChildren) {
  const Scratch scratch;
  OutputFolder out(scratch / "out", false, {});
  out.Stage("never written");
  const auto usual = std::signal(SIGCHLD, SIG_IGN);
  EXPECT_THAT(ErrorOf([&] { out.Commit(); }), HasSubstr("cannot be written"));
  std::signal(SIGCHLD, usual);
}

TEST(OutputFolder, AnAbandonedRunLeavesNoTraceAndKeepsOthersOut) {
  const Scratch scratch;
  {
    OutputFolder out(scratch / "out", false, {});
    out.Write("a", "unfinished");
    EXPECT_THAT(ErrorOf([&] { CommitFiles(scratch / "out", true, {"a"}, ""); }),
                HasSubstr("another run"));
    EXPECT_FALSE(std::filesystem::exists(scratch / "out/a"));
  }
  EXPECT_FALSE(std::filesystem::exists(scratch / "out"));
  EXPECT_THAT(ErrorOf([&] { CommitFiles(scratch.Write("file", "") / "out", false, {}, ""); }),
              HasSubstr("cannot be written"));
}

TEST(OutputFolder, SetsAsideForGoodWhatTheNewResultDoesNotMakeAgain) {
  const Scratch scratch;
  const std::vector<std::string> extras = {"map.sqlite", "pinhole/images/a", "images/a"};
  CommitFiles(scratch / "out", false, extras, "first");
  for (int run = 0; run < 2; ++run) CommitFiles(scratch / "out", true, {"a"}, "later");
  for (const std::string& name : extras) {
    EXPECT_EQ(ReadFile(scratch / "out/replaced" / name), "first");
    EXPECT_FALSE(std::filesystem::exists(scratch / "out" / name));
  }
}

TEST(OutputFolder, ANewMapOrTheSameFramesLeaveNoBackup) {
  const Scratch scratch;
  CommitFiles(scratch / "out", false, {"map.sqlite", "pinhole/b", "images/a"}, "first");
  OutputFolder out(scratch / "out", true, {});
  for (const char* name : {"map.sqlite", "pinhole/a", "images/b"}) out.Write(name, "second");
  out.Write("images/a", "first");
  EXPECT_THAT(out.Commit(), testing::IsEmpty());
  EXPECT_FALSE(std::filesystem::exists(scratch / "out/replaced"));
  EXPECT_FALSE(std::filesystem::exists(scratch / "out/pinhole/b"));
}

TEST(OutputFolder, AResultThatWasReadIsSetAsideWholeButForWhatTheNewOneNames) {
  const Scratch scratch;
  CommitFiles(scratch / "out", false, {"sparse/cameras", "sparse/points", "other", "images/a"},
              "first");
  OutputFolder out(scratch / "out", true, {}, {scratch / "out"});
  out.Write("sparse/cameras", "first");
  out.Write("sparse/points", "second");
  EXPECT_TRUE(out.Pin(scratch / "out/images/a"));
  out.Commit();
  for (const char* name :
       {"replaced/sparse/cameras", "replaced/sparse/points", "replaced/other", "images/a"})
    EXPECT_EQ(ReadFile(scratch / "out" / name), "first");
}

TEST(OutputFolder, ListsAnyNameAndReadsTheListOfVersionOne) {
  const Scratch scratch;
  scratch.Write("out/mine", "mine");
  CommitFiles(scratch / "out", false, {"a\nmine", "b \"\\\r"}, "first");
  CommitFiles(scratch / "out", true, {"c"}, "second");
  EXPECT_EQ(ReadFile(scratch / "out/mine"), "mine");
  EXPECT_EQ(std::distance(std::filesystem::directory_iterator(scratch / "out"), {}), 3);

  for (const char* name : {"old/a \"b", "old/replaced/c"}) scratch.Write(name, "first");
  scratch.Write("old/.ekfsfm-files", "ekfsfm file list 1\na \"b\nreplaced/c\n");
  CommitFiles(scratch / "old", true, {"d"}, "second");
  EXPECT_FALSE(std::filesystem::exists(scratch / "old/a \"b"));
  EXPECT_EQ(ReadFile(scratch / "old/replaced/c"), "first");
}

TEST(OutputFolder, RecoversWhatAPowerCutOrAnOlderVersionLeftHidden) {
  const Scratch scratch;
  const Path frame = scratch.Write("old/.ekfsfm-staging/new/images/a", "only copy");
  EXPECT_THAT(ErrorOf([&] { OutputFolder(scratch / "old", false, {}, {frame}); }),
              HasSubstr("move it out"));
  CommitFiles(scratch / "old", false, {"a"}, "");
  EXPECT_EQ(ReadFile(scratch / "old/recovered/new/images/a"), "only copy");
  scratch.Write("cut/.ekfsfm-staging/.ekfsfm-files", "");
  scratch.Write("cut/.ekfsfm-staging/earlier/a", "only copy");
  CommitFiles(scratch / "cut", false, {"a"}, "");
  EXPECT_EQ(ReadFile(scratch / "cut/recovered/earlier/a"), "only copy");
}

}  // namespace
}  // namespace ekfsfm
