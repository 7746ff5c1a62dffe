#include <csignal>

#include "io/frames/frame_source.h"
#include "io/images/jpeg_file.h"
#include "io/output_folder.h"
#include "tests/support/files.h"

namespace ekfsfm {
namespace {

using testing::ElementsAre;

std::string GreyJpeg(int width = 64) { return EncodeJpeg(cv::Mat1b(48, width, 100)); }

std::vector<SourceFrame> LoadAll(const Path& input, const FrameSelection& selection = {}) {
  const std::unique_ptr<FrameSource> source = OpenFrames(input, selection);
  std::vector<SourceFrame> frames;
  while (std::optional<SourceFrame> frame = source->Next())
    source->Load(frames.emplace_back(*frame));
  return frames;
}

template <typename Field>
std::vector<Field> Each(const std::vector<SourceFrame>& frames, Field SourceFrame::*field) {
  std::vector<Field> values(frames.size());
  for (size_t i = 0; i < frames.size(); ++i) values[i] = frames[i].*field;
  return values;
}

TEST(ImageFolder, TakesImagesInNaturalOrderAndIgnoresTheRest) {
  const Scratch scratch;
  for (const char* name : {"f 10.JPG", "F 2.jpeg", "f 3.png", "f 04.dat", "写真.jpg", "._f 1.jpg"})
    scratch.Write(name, GreyJpeg());
  for (const char* name : {"Thumbs.db", "notes.txt"}) scratch.Write(name, "not an image at all");
  EXPECT_THAT(Each(LoadAll(scratch / ""), &SourceFrame::name),
              ElementsAre("F 2.jpeg", "f 3.png", "f 04.dat", "f 10.JPG", "写真.jpg"));
  EXPECT_THAT(Each(LoadAll(scratch / "", {"f 3.png", "f 10", 2}), &SourceFrame::time),
              ElementsAre(1, 3));
  EXPECT_THAT(ErrorOf([&] {
                LoadAll(scratch / "", {"missing.png", ""});
              }),
              HasSubstr("missing.png: there is no such image"));
}

TEST(ImageFolder, NamesTheProblemOfEachBadFrameEvenTheFirst) {
  const Scratch scratch;
  scratch.Write("0.jpg", "no image");
  scratch.Write("1.jpg", "");
  scratch.Write("2.jpg", GreyJpeg().substr(0, GreyJpeg().size() - 20));
  scratch.Write("3.heic", std::string("\0\0\0\x18"
                                      "ftypheic",
                                      12));
  std::string huge = GreyJpeg();
  scratch.Write("4.jpg", huge.replace(huge.find("\xFF\xC0") + 5, 4, "\xF0\xF0\xF0\xF0"));
  for (const char* name : {"5.jpg", "6.jpg"}) scratch.Write(name, GreyJpeg());
  EXPECT_THAT(Each(LoadAll(scratch / ""), &SourceFrame::problem),
              ElementsAre(HasSubstr("not an image"), HasSubstr("empty"), HasSubstr("truncated"),
                          HasSubstr("HEIC or AVIF image cannot be read"),
                          HasSubstr("over the limit"), "", ""));
}

TEST(ImageFolder, FindsTheImagesAndTimesOfADatasetsRoot) {
  const Scratch scratch;
  for (const char* name :
       {"tum/rgb/a.jpg", "tum/rgb/b.jpg", "tum/depth/a.jpg", "kitti/image_0/000001.jpg",
        "kitti/image_0/000002.jpg", "two/left/a.jpg", "two/right/a.jpg"}) {
    scratch.Write(name, GreyJpeg());
  }
  scratch.Write("tum/rgb.txt", "# timestamp filename\n10.5 rgb/a.jpg\n10.75 rgb/b.jpg\n");
  scratch.Write("kitti/times.txt", "0.0\n1.0e-01\n2.5e-01\n");
  EXPECT_THAT(Each(LoadAll(scratch / "tum"), &SourceFrame::time), ElementsAre(10.5, 10.75));
  EXPECT_THAT(Each(LoadAll(scratch / "kitti"), &SourceFrame::time), ElementsAre(0.1, 0.25));
  EXPECT_THAT(ErrorOf([&] { LoadAll(scratch / "two"); }), HasSubstr("such as left and right"));
  EXPECT_THAT(ErrorOf([&] { LoadAll(scratch / "none"); }), HasSubstr("none: No such file"));
}

TEST(File, RefusesAnOversizedFileBeforeReadingIt) {
  const Scratch scratch;
  std::filesystem::resize_file(scratch.Write("sparse", ""), kMaxFileBytes + 1);
  EXPECT_THAT(ErrorOf([&] { ReadFile(scratch / "sparse"); }),
              HasSubstr("over the limit of 1024 MB"));
}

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
    EXPECT_THAT(out.Commit(), ElementsAre(HasSubstr("out/replaced/model/camera")));
  }
  for (const char* name : {"link", "out/images/b", "out/replaced/model/camera"})
    EXPECT_EQ(ReadFile(scratch / name), "first");
  EXPECT_EQ(ReadFile(scratch / "out/model/camera"), "second");
  EXPECT_FALSE(std::filesystem::exists(scratch / "out/stale"));
  CommitFiles(scratch / "out", true, {"images/a"}, "third");
  EXPECT_FALSE(std::filesystem::exists(scratch / "out/replaced"));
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

}  // namespace
}  // namespace ekfsfm
