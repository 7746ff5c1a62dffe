#include "sfm/loops/place_index.h"

#include <algorithm>
#include <bit>
#include <map>
#include <utility>

#include "sfm/parallel.h"

namespace ekfsfm {
namespace {

constexpr int kKeyBits = 16;

std::span<const Descriptor> Indexed(const Features& features, size_t count) {
  return std::span(features.descriptors).first(std::min(features.descriptors.size(), count));
}

size_t BucketIndex(int table, std::uint16_t key) {
  return static_cast<size_t>(table) << kKeyBits | key;
}

}  // namespace

PlaceIndex::Signature PlaceIndex::SignatureOf(const Descriptor& descriptor) const {
  // Random signs and a Walsh-Hadamard transform make a rotation that costs n log n.
  static constexpr auto kSigns = [] {
    std::array<std::int16_t, kDescriptorSize> signs = {};
    std::uint32_t state = 1;
    for (std::int16_t& sign : signs) {
      state = state * 1664525 + 1013904223;
      sign = state >> 31 == 0 ? 1 : -1;
    }
    return signs;
  }();
  std::array<std::int16_t, kDescriptorSize> values = {};
  for (int i = 0; i < kDescriptorSize; ++i)
    values[i] = static_cast<std::int16_t>((descriptor[i] - mean_[i]) * kSigns[i]);
  constexpr size_t kHalf = kDescriptorSize / 2;
  for (int stage = 1; stage < kDescriptorSize; stage *= 2) {
    const auto before = values;
    for (size_t i = 0; i < kHalf; ++i) {
      values[2 * i] = static_cast<std::int16_t>(before[i] + before[i + kHalf]);
      values[2 * i + 1] = static_cast<std::int16_t>(before[i] - before[i + kHalf]);
    }
  }
  Signature signature = {};
  for (int bit = 0; bit < kKeyBits; ++bit) {
    for (int table = 0; table < kTables; ++table) {
      signature[table] = static_cast<std::uint16_t>(2 * signature[table] +
                                                    (values[bit * kTables + table] > 0 ? 1 : 0));
    }
  }
  return signature;
}

void PlaceIndex::Add(ViewId keyframe, const Features& features) {
  if (features.descriptors.empty()) return;
  if (buckets_.empty()) {
    buckets_.resize(size_t{kTables} << kKeyBits);
    for (int i = 0; i < kDescriptorSize; ++i) {
      size_t sum = 0;
      for (const Descriptor& descriptor : features.descriptors) sum += descriptor[i];
      mean_[i] = static_cast<std::int16_t>(sum / features.descriptors.size());
    }
  }
  for (const Descriptor& descriptor : Indexed(features, options_.features)) {
    Entry entry{SignatureOf(descriptor), keyframe, {}};
    for (int table = 0; table < kTables; ++table) {
      Bucket& bucket = buckets_[BucketIndex(table, entry.signature[table])];
      entry.previous[table] = std::exchange(bucket.last, static_cast<int>(entries_.size()));
      ++bucket.size;
    }
    entries_.push_back(entry);
  }
}

std::vector<PlaceVote> PlaceIndex::Query(const Features& features) const {
  if (entries_.empty()) return {};
  const std::span<const Descriptor> descriptors = Indexed(features, options_.features);
  std::vector<std::vector<ViewId>> ballots(descriptors.size());
  ForEachIndex(
      descriptors.size(),
      [&](size_t i) {
        const Signature signature = SignatureOf(descriptors[i]);
        const auto words = std::bit_cast<std::array<std::uint64_t, 2>>(signature);
        std::array<int, kTables> chains = {};
        for (int table = 0; table < kTables; ++table) {
          const Bucket& bucket = buckets_[BucketIndex(table, signature[table])];
          chains[table] = bucket.size > options_.max_bucket_size ? kNone : bucket.last;
        }
        // All the chains in step, so that their cache misses overlap.
        while (*std::max_element(chains.begin(), chains.end()) != kNone) {
          for (int table = 0; table < kTables; ++table) {
            if (chains[table] == kNone) continue;
            const Entry& entry = entries_[chains[table]];
            const auto other = std::bit_cast<std::array<std::uint64_t, 2>>(entry.signature);
            if (std::popcount(words[0] ^ other[0]) + std::popcount(words[1] ^ other[1]) <=
                options_.max_hamming_distance)
              ballots[i].push_back(entry.keyframe);
            chains[table] = entry.previous[table];
            if (chains[table] != kNone) __builtin_prefetch(&entries_[chains[table]]);
          }
        }
        std::sort(ballots[i].begin(), ballots[i].end());
        ballots[i].erase(std::unique(ballots[i].begin(), ballots[i].end()), ballots[i].end());
      },
      100);

  std::map<ViewId, int> tally;
  for (const std::vector<ViewId>& ballot : ballots) {
    for (const ViewId keyframe : ballot) ++tally[keyframe];
  }
  std::vector<PlaceVote> places;
  places.reserve(tally.size());
  for (const auto& [keyframe, votes] : tally) places.push_back({keyframe, votes});
  std::stable_sort(places.begin(), places.end(),
                   [](const PlaceVote& a, const PlaceVote& b) { return a.votes > b.votes; });
  return places;
}

}  // namespace ekfsfm
