#pragma once

#include "sfm/scene/map.h"

namespace ekfsfm {

struct PlaceVote {
  ViewId keyframe = kNone;
  int votes = 0;
};

struct PlaceIndexOptions {
  // How many of an image's features vote or are voted for, strongest first.
  size_t features = 600;
  // Of the 128 bits.
  int max_hamming_distance = 21;
  // A fuller bucket is split by a further bit. This bounds a query's work, however large the map.
  int max_bucket_size = 32;
};

// Finds keyframes that look like an image, with no vocabulary and no comparison of all pairs.
// A descriptor becomes the 128 signs of a fixed random rotation. Each 16 of them key a hash table,
// and the Hamming distance over all 128 confirms a hit.
class PlaceIndex {
 public:
  explicit PlaceIndex(const PlaceIndexOptions& options = {}) : options_(options) {}

  void Add(ViewId keyframe, const Features& features);
  // For a map that was made earlier.
  void AddPlacesOf(const Map& map);

  // The keyframe added last, or kNone.
  [[nodiscard]] ViewId Latest() const {
    return entries_.empty() ? kNone : entries_[entries_.size() - 1].keyframe;
  }

  // Most votes first.
  [[nodiscard]] std::vector<PlaceVote> Query(const Features& features) const;

 private:
  static constexpr int kTables = 8;
  using Signature = std::array<std::uint16_t, kTables>;

  struct Entry {
    Signature signature = {};
    ViewId keyframe = kNone;
    // The entry before it in the same bucket of each table.
    std::array<int, kTables> previous = {};
  };
  struct Bucket {
    static constexpr int kSplit = -1;

    // Its newest entry. Once it is split, the first of its two halves.
    int last = kNone;
    int size = 0;
  };

  [[nodiscard]] Signature SignatureOf(const Descriptor& descriptor) const;
  // Its index, and how many splits lead to it.
  [[nodiscard]] std::pair<size_t, int> BucketOf(const Signature& signature, int table) const;
  void FetchBucketsAhead(const Signature& signature) const;
  void Insert(int entry, int table);
  // For each of a few descriptors, the keyframes that have one like it.
  [[nodiscard]] std::vector<ViewId> VotesOf(std::span<const Descriptor> descriptors) const;

  PlaceIndexOptions options_;
  // Of the first keyframe's descriptors. Without centring, most signs would never change.
  std::array<std::int16_t, kDescriptorSize> mean_ = {};
  PagedVector<Entry> entries_;
  std::vector<Bucket> buckets_;
};

}  // namespace ekfsfm
