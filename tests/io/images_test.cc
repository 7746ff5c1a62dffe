#include <fmt/format.h>
#include <spng.h>

#include "io/base/binary.h"
#include "io/frames/folder_listing.h"
#include "io/frames/frame_source.h"
#include "io/frames/natural_order.h"
#include "io/images/exif.h"
#include "io/images/image_file.h"
#include "io/images/jpeg_file.h"
#include "io/images/png_file.h"
#include "io/text/encoding.h"
#include "sfm/features/picture.h"
#include "tests/support/files.h"

namespace ekfsfm {
namespace {

using testing::ElementsAre;

std::string NoisyJpeg() {
  cv::Mat3b noise(96, 128);
  cv::RNG(1).fill(noise, cv::RNG::UNIFORM, 0, 255);
  return EncodeJpeg(noise);
}

TEST(Jpeg, LostDataIsFoundBehindAHarmlessWarning) {
  const std::string whole = NoisyJpeg();
  const std::string padded = std::string(whole).insert(20, 2, '\0');
  for (const std::string& harmless : {padded, whole.substr(0, whole.size() - 2), whole + "trailer"})
    EXPECT_EQ(cv::norm(DecodeJpeg(harmless, "a.jpg"), DecodeJpeg(whole, "a.jpg")), 0);
  EXPECT_THAT(ErrorOf([&] { DecodeJpeg(padded.substr(0, padded.size() / 2), "a.jpg"); }),
              HasSubstr("a.jpg: the JPEG is truncated"));
}

std::string PngOf(const cv::Mat& rgb, int filter) {
  const std::unique_ptr<spng_ctx, void (*)(spng_ctx*)> encoder(spng_ctx_new(SPNG_CTX_ENCODER),
                                                               spng_ctx_free);
  spng_ihdr header = {};
  header.width = rgb.cols;
  header.height = rgb.rows;
  header.bit_depth = 8;
  header.color_type = rgb.channels() == 1 ? SPNG_COLOR_TYPE_GRAYSCALE : SPNG_COLOR_TYPE_TRUECOLOR;
  spng_set_ihdr(encoder.get(), &header);
  spng_set_option(encoder.get(), SPNG_ENCODE_TO_BUFFER, 1);
  spng_set_option(encoder.get(), SPNG_FILTER_CHOICE, filter);
  int status = spng_encode_image(encoder.get(), rgb.data, rgb.channels() * rgb.total(),
                                 SPNG_FMT_PNG, SPNG_ENCODE_FINALIZE);
  size_t size = 0;
  const std::unique_ptr<void, void (*)(void*)> bytes(
      spng_get_png_buffer(encoder.get(), &size, &status), std::free);
  return {static_cast<const char*>(bytes.get()), size};
}

TEST(Jpeg, ItsPlanesMakeTheSamePictureAtAnySize) {
  for (const cv::Size size : {cv::Size(1, 1), cv::Size(37, 21)}) {
    cv::Mat3b noise(size);
    cv::RNG(1).fill(noise, cv::RNG::UNIFORM, 0, 256);
    const std::string jpeg = EncodeJpeg(noise);
    const Picture planes = DecodeJpegPlanes(jpeg, "a.jpg");
    ASSERT_EQ(planes.image.channels(), 1);
    EXPECT_LE(
        cv::norm(WithColour(planes.image, planes.chroma), DecodeJpeg(jpeg, "a.jpg"), cv::NORM_INF),
        1);
    EXPECT_THROW(DecodeJpegPlanes(jpeg.substr(0, jpeg.size() - 30), "a.jpg"), FileError);
  }
}

TEST(Jpeg, ItsSizeIsReadAfterAHeaderOfAnyLength) {
  const Scratch scratch;
  std::string jpeg = EncodeJpeg(cv::Mat3b(21, 37, cv::Vec3b(1, 2, 3)));
  for (int comments = 0; comments < 5; ++comments) {
    EXPECT_EQ(ReadImageSize(scratch.Write("a.jpg", jpeg)), cv::Size(37, 21)) << comments;
    jpeg.insert(2, "\xFF\xFE\xFF\xFF" + std::string(0xFFFF - 2, 'a'));
  }
  EXPECT_THAT(ErrorOf([&] { ReadImageSize(scratch.Write("a.jpg", jpeg.substr(0, 200'000))); }),
              HasSubstr("a.jpg: the JPEG is truncated or damaged"));
}

TEST(Png, EveryFilterIsUndoneExactlyAndDamageIsNamed) {
  for (const int filter :
       {SPNG_FILTER_CHOICE_NONE, SPNG_FILTER_CHOICE_SUB, SPNG_FILTER_CHOICE_UP,
        SPNG_FILTER_CHOICE_AVG, SPNG_FILTER_CHOICE_PAETH, SPNG_FILTER_CHOICE_ALL}) {
    for (const cv::Size size : {cv::Size(1, 3), cv::Size(131, 90)}) {
      cv::Mat3b noise(size);
      cv::RNG(1).fill(noise, cv::RNG::UNIFORM, 0, 256);
      const cv::Mat grey = noise.reshape(1);
      EXPECT_EQ(cv::norm(DecodePlainPng(PngOf(grey, filter), grey.size(), 1), grey), 0) << filter;
      std::string png = PngOf(noise, filter);
      EXPECT_EQ(cv::norm(DecodePlainPng(png, size), noise), 0) << filter;
      png[png.find("IDAT") + 9] ^= 1;
      EXPECT_THAT(ErrorOf([&] { DecodePng(png, "a.png"); }),
                  HasSubstr("a.png: the PNG is truncated or damaged"));
    }
  }
}

TEST(Exif, ReadsAFocalLengthThatWasWrittenAsADouble) {
  std::string tiff("II*\0\x08\0\0\0", 8);
  const auto directory = [&](const std::vector<std::array<std::uint16_t, 3>>& entries) {
    AppendBytes(tiff, static_cast<std::uint16_t>(entries.size()));
    for (const auto& [tag, type, value] : entries)
      AppendBytes(tiff, tag, type, std::uint32_t{1}, std::uint32_t{value});
    AppendBytes(tiff, std::uint32_t{0});
  };
  directory({{0x8769, 4, 26}});
  // 15.2 mm, at 100 pixels to the millimetre.
  directory({{0x920A, 12, 68}, {0xA20E, 12, 76}, {0xA210, 3, 4}});
  AppendBytes(tiff, 15.2, 100.0);
  EXPECT_NEAR(CameraTagIn(tiff, 640, 480).focal_length, 1520, 1e-9);
}

// At 9 north, 7 west and 30 m, with its directories after so many bytes.
std::string TiffWithPlace(std::uint32_t padding, std::uint32_t height_reference, char status) {
  std::string tiff("II*\0", 4);
  AppendBytes(tiff, 8 + padding);
  tiff.append(padding, '\0');
  using Field = std::array<std::uint32_t, 3>;
  for (const std::vector<Field>& fields :
       std::vector<std::vector<Field>>{{{0x8825, 4, 26 + padding}},
                                       {{1, 2, 'N'},
                                        {2, 4, 9},
                                        {3, 2, 'W'},
                                        {4, 4, 7},
                                        {5, 1, height_reference},
                                        {6, 4, 30},
                                        {9, 2, static_cast<std::uint32_t>(status)}}}) {
    AppendBytes(tiff, static_cast<std::uint16_t>(fields.size()));
    for (const auto& [tag, type, value] : fields)
      AppendBytes(tiff, static_cast<std::uint16_t>(tag), static_cast<std::uint16_t>(type),
                  std::uint32_t{1}, value);
    AppendBytes(tiff, std::uint32_t{0});
  }
  return tiff;
}

TEST(Exif, ObeysTheHeightsReferenceAndTheReceiversStatus) {
  for (const auto& [reference, height] : {std::pair(0, 30), {1, -30}, {2, 30}, {3, -30}}) {
    const GpsReading place =
        ShotTagIn(TiffWithPlace(100'000, reference, 'A')).place.value_or(GpsReading{});
    EXPECT_EQ(place.longitude, -7);
    EXPECT_EQ(place.height, height);
  }
  const ShotTag tag = ShotTagIn(TiffWithPlace(0, 0, 'V'));
  EXPECT_FALSE(tag.place);
  EXPECT_THAT(tag.why_no_place, HasSubstr("GPSStatus V"));
}

TEST(Exif, TakesTheAccuracyOfADronesRtk) {
  const ShotTag tag =
      ShotTagIn(TiffWithPlace(0, 0, 'A') + R"(<rdf:RDF><rdf:Description drone-dji:RtkFlag="50"
      drone-dji:RtkStdLon="0.011" drone-dji:RtkStdLat="+0.012" drone-dji:RtkStdHgt="0.025"/></rdf:RDF>)");
  EXPECT_EQ(tag.place.value_or(GpsReading{}).horizontal_error, 0.012);
  EXPECT_EQ(tag.place.value_or(GpsReading{}).vertical_error, 0.025);
  EXPECT_EQ(tag.datum, HeightDatum::kEllipsoid);
}

TEST(DeepImages, ANarrowRangeIsStretchedAlikeAlongTheSequence) {
  const Scratch scratch;
  for (int frame = 0; frame < 3; ++frame) {
    std::string pgm = "P2 100 40 65535\n65535 ";  // A hot pixel.
    for (int i = 1; i < 4000; ++i) pgm += fmt::format("{} ", 29000 + i % 100 * (frame + 1));
    scratch.Write(fmt::format("{}.pgm", frame), pgm);
  }
  const std::unique_ptr<FrameSource> source = OpenFrames(scratch / "", {});
  std::vector<SourceFrame> frames;
  while (std::optional<SourceFrame> frame = source->Next())
    source->Load(frames.emplace_back(*frame));
  const auto value = [&](int frame, int x) {
    return int{frames.at(frame).image.at<std::uint8_t>(5, x)};
  };
  EXPECT_GT(value(2, 99) - value(2, 0), 220);
  EXPECT_EQ(value(0, 90), value(2, 30));
}

TEST(NaturalOrder, TellsFractionsFromCounters) {
  for (const std::vector<std::string>& sorted : std::vector<std::vector<std::string>>{
           {"99.95.png", "100.png", "100.05.png", "100.1.png", "100.15.png"},
           {"t1.0.png", "t1.25.png", "t1.5.png"},
           {"1.1.png", "1.2.png", "1.10.png", "2.1.png"}}) {
    std::vector<std::string> names(sorted.rbegin(), sorted.rend());
    SortNaturally(names);
    EXPECT_EQ(names, sorted);
  }
}

TEST(FrameListing, LeavesOutMasksAndReportsWhatItCannotRead) {
  const Scratch scratch;
  for (const char* name : {"0.jpg", "0.jpg.png", "1.jpg", "1_mask.png", "2.jpg", "2.depth.png",
                           "2.CR2", "3.CR2", "4.jxl"})
    scratch.Write(std::string("mixed/") + name, "");
  for (const char* name : {"masks/mask1.jpg", "masks/mask2.jpg", "raw/0.nef"})
    scratch.Write(name, "");
  scratch.Write("twins/0.jpg", NoisyJpeg());
  scratch.Write("twins/0.png", "P2 2 1 255\n0 255\n");
  const FrameListing listing = ListFrames(scratch / "mixed");
  EXPECT_THAT(listing.names, ElementsAre("0.jpg", "1.jpg", "2.jpg"));
  EXPECT_THAT(listing.warnings,
              ElementsAre(HasSubstr("0.jpg.png, 1_mask.png, 2.depth.png: taken for masks"),
                          HasSubstr("3.CR2, 4.jxl: not read")));
  EXPECT_THAT(ListFrames(scratch / "twins").names, ElementsAre("0.jpg"));
  EXPECT_EQ(ListFrames(scratch / "masks").names.size(), 2U);
  EXPECT_THAT(ErrorOf([&] { ListFrames(scratch / "raw"); }), HasSubstr("0.nef: not read"));
}

TEST(FrameListing, FindsEurocsImagesAndTimesFromItsRoot) {
  const Scratch scratch;
  for (const char* name : {"mav0/cam0/data/a.jpg", "mav0/cam0/data/b.jpg", "mav0/cam1/data/a.jpg"})
    scratch.Write(name, NoisyJpeg());
  scratch.Write("mav0/cam0/data.csv",
                "#timestamp [ns],filename\r\n1500000000,a.png\r\n1750000000,b.png\r\n");
  const std::unique_ptr<FrameSource> source = OpenFrames(scratch / "", {});
  for (const double time : {1.5, 1.75})
    EXPECT_EQ(source->Next().value_or(SourceFrame{}).time, time);
}

TEST(Names, OnlyBytesThatAreNotUtf8AreEscaped) {
  EXPECT_EQ(EscapeInvalidUtf8("é写\xE9.jpg\xC0\x80\xED\xA0\x80\xE5"),
            "é写%E9.jpg%C0%80%ED%A0%80%E5");
}

}  // namespace
}  // namespace ekfsfm
