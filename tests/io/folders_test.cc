#include "io/frames/frame_source.h"
#include "io/frames/name_pairing.h"
#include "io/images/jpeg_file.h"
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
        "kitti/image_0/000002.jpg", "two/left_hall/a.jpg", "two/right_hall/a.jpg"}) {
    scratch.Write(name, GreyJpeg());
  }
  scratch.Write("tum/rgb.txt", "# timestamp filename\n10.5 rgb/a.jpg\n10.75 rgb/b.jpg\n");
  scratch.Write("kitti/times.txt", "0.0\n1.0e-01\n2.5e-01\n");
  EXPECT_THAT(Each(LoadAll(scratch / "tum"), &SourceFrame::time), ElementsAre(10.5, 10.75));
  EXPECT_THAT(Each(LoadAll(scratch / "kitti"), &SourceFrame::time), ElementsAre(0.1, 0.25));
  EXPECT_THAT(ErrorOf([&] { LoadAll(scratch / "two"); }),
              HasSubstr("such as left_hall and right_hall"));
  EXPECT_THAT(ErrorOf([&] { LoadAll(scratch / "none"); }), HasSubstr("none: No such file"));
}

TEST(File, RefusesAnOversizedFileBeforeReadingIt) {
  const Scratch scratch;
  std::filesystem::resize_file(scratch.Write("sparse", ""), kMaxFileBytes + 1);
  EXPECT_THAT(ErrorOf([&] { ReadFile(scratch / "sparse"); }),
              HasSubstr("over the limit of 1024 MB"));
}

TEST(ImageFolder, TakesSubfoldersInOrderAndNamesWhatItLeavesOut) {
  const Scratch scratch;
  for (const char* name :
       {"card/DCIM/101CANON/IMG_1.JPG", "card/DCIM/100CANON/IMG_9.JPG", "day/1.jpg", "day/2.jpg",
        "day/3.jpg", "day/later/1.jpg", "day/masks/1.jpg", "day/right/1.jpg",
        "day/out/images/1.jpg", "day/out/.ekfsfm-files", "day/clip.mp4", "day/clip.THM"})
    scratch.Write(name, Path(name).extension() == ".mp4" ? "" : GreyJpeg());
  scratch.Write("day/small/1.jpg", GreyJpeg(32));
  cv::Mat1b ramp(48, 64);
  ramp.forEach([](std::uint8_t& value, const int* at) { value = 3 * at[1]; });
  scratch.Write("day/2.jpg", EncodeJpeg(ramp));
  scratch.Write("day/brighter/2.jpg", EncodeJpeg(ramp + 30));
  scratch.Write("day/later/1.jpg", EncodeJpeg(ramp));
  std::filesystem::create_directory_symlink(scratch / "day", scratch / "day/loop");
  EXPECT_THAT(ListFrames(scratch / "card").names,
              ElementsAre("100CANON/IMG_9.JPG", "101CANON/IMG_1.JPG"));
  const FrameListing day = ListFrames(scratch / "day");
  EXPECT_THAT(day.names, ElementsAre("1.jpg", "2.jpg", "3.jpg", "later/1.jpg"));
  EXPECT_THAT(
      day.warnings,
      ElementsAre(testing::ContainsRegex("clip.mp4, .*brighter, .*right, .*small: left out"),
                  HasSubstr("later: the images in there were used too")));
  EXPECT_THAT(Each(LoadAll(scratch / "day", {"3.jpg", "later/1.jpg"}), &SourceFrame::index),
              ElementsAre(2, 3));
}

TEST(ImageFolder, OrdersAVideosChaptersAsTheyWereRecorded) {
  const Scratch scratch;
  for (const char* name : {"GX010008.MP4", "GX020007.MP4", "GX010007.MP4", "GL010007.LRV"})
    scratch.Write(Path("DCIM/100GOPRO") / name, "");
  for (const char* name : {"GX010007.THM", "GX020007.THM", "GX010008.THM"})
    scratch.Write(Path("DCIM/100GOPRO") / name, GreyJpeg());
  const FrameListing listing = ListFrames(scratch / "");
  EXPECT_TRUE(listing.are_videos);
  EXPECT_THAT(listing.names, ElementsAre("GX010007.MP4", "GX020007.MP4", "GX010008.MP4"));
}

TEST(NamePairing, FoldersCountOnlyWhereTheyTellImagesApart) {
  using Names = std::vector<std::string>;
  const auto partners = [](const Names& ours, const Names& theirs) {
    std::vector<int> found;
    for (const auto& partner : PairNames(ours, theirs).partners)
      found.push_back(partner ? static_cast<int>(*partner) : -1);
    return found;
  };
  EXPECT_THAT(partners({"rgb/1.png", "rgb/2.png"}, {"./images/2.jpg", "images\\1.jpg"}),
              ElementsAre(1, 0));
  EXPECT_THAT(partners({"a/1.jpg", "b/1.jpg"}, {"x/b/1.jpg", "x/a/1.jpg"}), ElementsAre(1, 0));
  EXPECT_THAT(partners({"a/0.jpg", "b/1.jpg"}, {"a/0.jpg", "a/1.jpg"}), ElementsAre(0, -1));
  EXPECT_THAT(partners({"1.jpg", "b/0.jpg"}, {"x/b/1.jpg", "x/1.jpg", "x/b/0.jpg"}),
              ElementsAre(1, 2));
  EXPECT_THAT(partners({"1.jpg"}, {"1.dng", "b/1.jpg", "1.jpg"}), ElementsAre(2));
  EXPECT_THAT(partners({"1.jpg"}, {"a/1.jpg", "b/1.jpg"}), ElementsAre(-1));
  EXPECT_EQ(PairNames(Names{"1.jpg"}, Names{"a/1.jpg", "b/1.jpg"}).ambiguous, "1.jpg");
}

}  // namespace
}  // namespace ekfsfm
