#include "io/text/text_table.h"

#include "io/geometry/matches.h"
#include "tests/support/files.h"

namespace ekfsfm {
namespace {

std::string ToUtf16(std::string_view ascii, bool big_endian) {
  std::string wide = big_endian ? "\xFE\xFF" : "\xFF\xFE";
  for (const char letter : ascii)
    wide += big_endian ? std::string{'\0', letter} : std::string{letter, '\0'};
  return wide;
}

TEST(TextTable, ReadsTheSameNumbersHoweverTheyWereSaved) {
  const std::vector<std::string> forms = {
      "1.5 -2 30\n4 5.25 6\n",
      "\uFEFF1.5 -2 30\r\n4 5.25 6",
      "1.5 -2 30\r4 5.25 6\r",
      ToUtf16("1.5\t-2\t30\r\n4\t5.25\t6\r\n", false),
      ToUtf16("1.5 -2 30\n4 5.25 6\n", true),
      "1.5,-2,30\n4,5.25,6\n",
      "1.5, -2, 3e1,\n+4, 5.25, 6,\n,,\n",
      "1,5;-2;30\n4;5,25;6\n",
      "1,5\t-2\t30\n4\t5,25\t6\n",
      "\"1,5\",\"-2\",\"30\"\n\"4\",\"5,25\",\"6\"\n",
      "Camera of run 7\n\n# a comment\n1.5 \u22122 30  % metres\n\n// more\n4\u00A05.25 6\n",
      "a,b,c\n1.5,-2,30\na,b,c\n4,5.25,6\n",
      "c [m];a [m];b [m]\n30;1,5;-2\n6;4;5,25\n",
      "# b a c\n-2 1.5 30\n5.25 4 6\n",
      "K = [1.5 -2 30; 4 5.25 6];",
      "K = [1.5, -2, ...\n 30\n 4, 5.25, 6\n]",
      "array([[ 1.5 , -2.  ,\n   30. ],\n  [ 4.  ,  5.25,  6.  ]], dtype=float32)",
      "[[1.5e+00 -2.0e+00 3.0e+01]\n [4.0e+00 5.25e+00 6.0e+00]]"};
  for (const std::string& form : forms) {
    const TextTable table(form, "file");
    std::vector<double> values;
    for (const TextRow& row : table.Rows()) {
      for (const size_t column : table.Columns({"a", "b", "c"}))
        values.push_back(table.Finite(row, column));
    }
    EXPECT_THAT(values, testing::ElementsAre(1.5, -2, 30, 4, 5.25, 6)) << form;
  }
}

TEST(TextTable, ErrorsNameTheFileTheLineAndTheCause) {
  const auto error = [](std::string_view text) {
    return ErrorOf([&] {
      const TextTable table(text, "poses.txt");
      for (const TextRow& row : table.Rows())
        std::ignore = table.Finite(row, table.Columns({"a", "b"})[1]);
    });
  };
  EXPECT_EQ(error("1 2\n\n3 four\n"), "poses.txt: line 3: 'four' is not a number");
  EXPECT_EQ(error("1 2\n3 nan\n"), "poses.txt: line 2: 'nan' is not a finite number");
  EXPECT_EQ(error("1 2\n3\n"), "poses.txt: line 2: expected at least 2 values, but found 1");
  EXPECT_EQ(error("c a\n1 2\n"), "poses.txt: the header has no column 'b'");
  EXPECT_THAT(error("1 2\n3 #N/A\n"), HasSubstr("line 2: '#N/A' is not a number"));
  EXPECT_THAT(ErrorOf([] { ParseCorners("1,2,3,4,5\n#DIV/0!,2,3,4,5\n", "c"); }),
              HasSubstr("line 2"));
  EXPECT_EQ(error(""), "poses.txt: the file is empty");
  EXPECT_EQ(error("[1 2; 3 4"), "poses.txt: a bracket is never closed");
  EXPECT_EQ(error({"\x89PNG\0\0\0\1", 8}),
            "poses.txt: this is a binary file, not text, or else UTF-16 without a byte-order mark");
}

TEST(Matches, RowsOfOneTimeAreAFrame) {
  const auto frames = ParseMatches(
      "sigma,u,v,time,point_id,x,y,z\n2,10,20,0.5,tip,1,2,3\n,11,,0.5,7,4,5,6\n1,12,22,0.7,tip,1,2,"
      "3\n",
      "m.csv");
  ASSERT_EQ(frames.size(), 2U);
  ASSERT_EQ(frames[0].matches.size(), 2U);
  EXPECT_EQ(frames[0].matches[0].pixel, Eigen::Vector2d(10, 20));
  EXPECT_EQ(frames[0].matches[0].point, Eigen::Vector3d(1, 2, 3));
  EXPECT_EQ(frames[0].matches[0].sigma, 2);
  EXPECT_TRUE(std::isnan(frames[0].matches[1].pixel.y()));
  EXPECT_EQ(frames[1].matches[0].point_id, frames[0].matches[0].point_id);
  EXPECT_NE(frames[0].matches[1].point_id, frames[0].matches[0].point_id);
  EXPECT_THAT(ErrorOf([] { ParseMatches("1,0,0,0,0,0,0\n0,0,0,0,0,0,0\n", "m.csv"); }),
              HasSubstr("line 2: time runs backwards"));
  EXPECT_THAT(ErrorOf([] { ParseMatches("time,point_id,x,y,u,v\n1,0,0,0,0,0\n", "m.csv"); }),
              HasSubstr("no column 'z'"));
}

TEST(Matches, BlankCellsAnywhereGiveMatchesToSkip) {
  for (const char separator : {',', ';', '\t'}) {
    std::string text =
        "time,point_id,x,y,z,u,v\n0,a,1,2,3,,\n0,b,,,,4,5\n0,c,1,2,3,NA,5\n,d,1,2,3,4,5\n0,,1,2,3,"
        "4,5\n";
    std::replace(text.begin(), text.end(), ',', separator);
    const std::vector<Correspondence> matches = ParseMatches(text, "m.csv").at(0).matches;
    ASSERT_EQ(matches.size(), 5U) << separator;
    for (size_t i = 0; i < matches.size(); ++i)
      EXPECT_EQ(matches[i].point.allFinite() && matches[i].pixel.allFinite(), i == 3)
          << separator << i;
    EXPECT_EQ(matches[3].pixel, Eigen::Vector2d(4, 5));
  }
}

TEST(Matches, MoreFramesThanTheLimitAreRefused) {
  std::string text = "0,a,1,2,3,4,5\n";
  for (int time = 1; time <= kMaxFrames; ++time) text += std::to_string(time) + '\n';
  EXPECT_THAT(ErrorOf([&] { ParseMatches(text, "m.csv"); }), HasSubstr("limit of 1000000 frames"));
}

}  // namespace
}  // namespace ekfsfm
