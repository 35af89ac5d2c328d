// Views of arrays, and storage that never moves what it holds.
#pragma once

#include <algorithm>
#include <vector>

template <class Sequence>
int size_of(const Sequence& sequence) {
  return static_cast<int>(sequence.size());
}

template <class T>
struct Slice {
  T *first = nullptr, *last = nullptr;

  Slice() = default;
  Slice(T* first, T* last) : first(first), last(last) {}
  template <class U>
  Slice(const std::vector<U>& items) : Slice(items.data(), items.data() + items.size()) {}
  template <class U>
  Slice(Slice<U> other) : Slice(other.first, other.last) {}

  T* begin() const { return first; }
  T* end() const { return last; }
  T& operator[](size_t index) const { return first[index]; }
  size_t size() const { return last - first; }
  bool empty() const { return first == last; }
};

// Growing in blocks avoids the moment of a vector's growth at which it needs thrice its memory.
template <class T>
class Arena {
 public:
  Slice<T> store(Slice<const T> items) {
    if (blocks_.empty() || blocks_.back().size() + items.size() > blocks_.back().capacity()) {
      const size_t usual = size_t(256) << std::min<size_t>(blocks_.size(), 10);
      blocks_.emplace_back().reserve(std::max(items.size(), usual));
    }
    std::vector<T>& block = blocks_.back();
    block.insert(block.end(), items.first, items.last);
    return {block.data() + block.size() - items.size(), block.data() + block.size()};
  }

 private:
  std::vector<std::vector<T>> blocks_;
};
