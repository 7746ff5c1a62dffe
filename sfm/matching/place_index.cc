#include "sfm/matching/place_index.h"

#include <algorithm>
#include <bit>
#include <map>
#include <utility>

#include "sfm/util/for_each_where.h"
#include "sfm/util/fused_parts.h"
#include "sfm/util/prefetch.h"

namespace ekfsfm {
namespace {

constexpr int kKeyBits = 16;

std::span<const Descriptor> Indexed(const Features& features, size_t count) {
  return std::span(features.descriptors).first(std::min(features.descriptors.size(), count));
}

// A bucket that is still too full by then holds a pattern too common to tell places apart.
constexpr int kMaxSplits = kKeyBits;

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
    buckets_.reserve(size_t{2} * kTables << kKeyBits);
    buckets_.resize(size_t{kTables} << kKeyBits);
    for (int i = 0; i < kDescriptorSize; ++i) {
      size_t sum = 0;
      for (const Descriptor& descriptor : features.descriptors) sum += descriptor[i];
      mean_[i] = static_cast<std::int16_t>(sum / features.descriptors.size());
    }
  }
  const size_t first = entries_.size();
  for (const Descriptor& descriptor : Indexed(features, options_.features))
    FetchBucketsAhead(entries_.emplace_back(Entry{SignatureOf(descriptor), keyframe}).signature);
  for (size_t entry = first; entry < entries_.size(); ++entry) {
    for (int table = 0; table < kTables; ++table) Insert(static_cast<int>(entry), table);
  }
}

void PlaceIndex::AddPlacesOf(const Map& map) {
  for (ViewId id = 0; id < map.ViewCount(); ++id) {
    const Image& image = map.ImageOf(id);
    if (map.IsKeyframe(id) && image.is_place) Add(id, image.features);
  }
}

void PlaceIndex::FetchBucketsAhead(const Signature& signature) const {
  for (size_t table = 0; table < kTables; ++table)
    Prefetch(&buckets_[table << kKeyBits | signature[table]]);
}

std::pair<size_t, int> PlaceIndex::BucketOf(const Signature& signature, int table) const {
  size_t bucket = static_cast<size_t>(table) << kKeyBits | signature[table];
  int splits = 0;
  // Each by a bit of another table's key, in turn, so that no two tables come to share many.
  for (; buckets_[bucket].size == Bucket::kSplit; ++splits) {
    const int other = (table + 1 + splits % (kTables - 1)) % kTables;
    bucket = buckets_[bucket].last + (signature[other] >> splits & 1);
  }
  return {bucket, splits};
}

void PlaceIndex::Insert(int entry, int table) {
  const auto link = [&](int one) {
    const auto [bucket, splits] = BucketOf(entries_[one].signature, table);
    entries_[one].previous[table] = std::exchange(buckets_[bucket].last, one);
    ++buckets_[bucket].size;
    return std::pair(bucket, splits);
  };
  const auto [bucket, splits] = link(entry);
  if (buckets_[bucket].size <= options_.max_bucket_size || splits == kMaxSplits) return;
  buckets_[bucket] = {static_cast<int>(buckets_.size()), Bucket::kSplit};
  buckets_.resize(buckets_.size() + 2);
  while (entry != kNone) link(std::exchange(entry, entries_[entry].previous[table]));
}

// All the chains are walked in step, so that their cache misses overlap.
std::vector<ViewId> PlaceIndex::VotesOf(std::span<const Descriptor> descriptors) const {
  struct Walk {
    int entry;
    std::uint16_t voter;
    std::uint16_t table;
  };
  std::vector<Signature> signatures;
  signatures.reserve(descriptors.size());
  for (const Descriptor& descriptor : descriptors) {
    signatures.push_back(SignatureOf(descriptor));
    FetchBucketsAhead(signatures.back());
  }
  std::vector<Walk> walks;
  walks.reserve(kTables * descriptors.size());
  for (size_t voter = 0; voter < signatures.size(); ++voter) {
    for (std::uint16_t table = 0; table < kTables; ++table) {
      const Bucket& bucket = buckets_[BucketOf(signatures[voter], table).first];
      walks.push_back({bucket.size > options_.max_bucket_size ? kNone : bucket.last,
                       static_cast<std::uint16_t>(voter), table});
    }
  }
  std::vector<std::pair<int, ViewId>> ballots;
  while (!walks.empty()) {
    KeepWhere(walks, [](const Walk& walk) { return walk.entry != kNone; });
    for (const Walk& walk : walks) Prefetch(&entries_[walk.entry]);
    for (Walk& walk : walks) {
      const Entry& entry = entries_[walk.entry];
      const auto own = std::bit_cast<std::array<std::uint64_t, 2>>(signatures[walk.voter]);
      const auto other = std::bit_cast<std::array<std::uint64_t, 2>>(entry.signature);
      if (std::popcount(own[0] ^ other[0]) + std::popcount(own[1] ^ other[1]) <=
          options_.max_hamming_distance)
        ballots.emplace_back(walk.voter, entry.keyframe);
      walk.entry = entry.previous[walk.table];
    }
  }
  std::ranges::sort(ballots);
  ballots.erase(std::unique(ballots.begin(), ballots.end()), ballots.end());
  std::vector<ViewId> votes;
  votes.reserve(ballots.size());
  for (const auto& [voter, keyframe] : ballots) votes.push_back(keyframe);
  return votes;
}

std::vector<PlaceVote> PlaceIndex::Query(const Features& features) const {
  if (entries_.empty()) return {};
  const std::span<const Descriptor> descriptors = Indexed(features, options_.features);
  std::vector<std::vector<ViewId>> ballots(PartCount(descriptors.size(), 50));
  ForEachPartFused(descriptors.size(), ballots.size(), [&](size_t part, size_t begin, size_t end) {
    ballots[part] = VotesOf(descriptors.subspan(begin, end - begin));
  });

  std::map<ViewId, int> tally;
  for (const std::vector<ViewId>& ballot : ballots) {
    for (const ViewId keyframe : ballot) ++tally[keyframe];
  }
  std::vector<PlaceVote> places;
  places.reserve(tally.size());
  for (const auto& [keyframe, votes] : tally) places.push_back({keyframe, votes});
  std::ranges::stable_sort(places, std::greater(), &PlaceVote::votes);
  return places;
}

}  // namespace ekfsfm
