#pragma once

#include "launch.hpp"

// Where a GPU thread keeps the arrays of a model that is too large for its registers.
//
// The driver reserves local memory for every thread that the device could hold, whatever the batch.
// So long arrays are on a stack in global memory, MACROSTEP_WORKSPACE_WORDS for each member. The
// stacks of a warp are interleaved, as local memory is, so that its accesses coalesce.
namespace macrostep::kernel {

constexpr Index kWorkspaceWords = MACROSTEP_WORKSPACE_WORDS;

template <int kSize>
constexpr bool kIsInWorkspace = kWorkspaceWords > 0 && kSize > 8;

struct Unset {};
#if MACROSTEP_WORKSPACE_WORDS > 0
#define MACROSTEP_UNSET \
  {                     \
    Unset {}            \
  }
#endif

// An array is followed by its length, which turns negative when it is released. A function's result
// outlives its arguments, so arrays do not always go in the reverse order of their coming.
namespace workspace {

__shared__ Scalar* tops[kLargestBlock];  // by thread: the length of its last array
__shared__ Scalar* ends[kLargestBlock];
__shared__ bool is_resuming[kLargestBlock];

// While a member resumes, new arrays hold what it left there.
MACROSTEP_INLINE void open(void* all, Index thread, bool resumes) {
  Scalar* own =
      static_cast<Scalar*>(all) + thread / kWarp * kWarp * kWorkspaceWords + thread % kWarp;
  *own = 0;
  tops[threadIdx.x] = own;
  ends[threadIdx.x] = own + kWarp * kWorkspaceWords;
  is_resuming[threadIdx.x] = resumes;
}

MACROSTEP_INLINE void end_resuming() { is_resuming[threadIdx.x] = false; }

inline MACROSTEP_OUTLINE Scalar* take(int length, bool clears) {
  Scalar* array = tops[threadIdx.x] + kWarp;
  Scalar* top = array + Index{length} * kWarp;
  if (top >= ends[threadIdx.x]) __trap();
  *top = static_cast<Scalar>(length);
  tops[threadIdx.x] = top;
  if (clears && !is_resuming[threadIdx.x]) {
    MACROSTEP_NO_UNROLL
    for (Scalar* word = array; word != top; word += kWarp) *word = 0;
  }
  return array;
}

inline MACROSTEP_OUTLINE void release(Scalar* length) {
  *length = -*length;
  Scalar* top = tops[threadIdx.x];
  while (*top < 0) top -= Index{1 - static_cast<int>(*top)} * kWarp;
  tops[threadIdx.x] = top;
}

}  // namespace workspace

template <int kSize, class Array>
MACROSTEP_INLINE void copy_array(Array& to, const Array& from) {
  MACROSTEP_NO_UNROLL
  for (int i = 0; i < kSize; ++i) to[i] = from[i];
}

// It begins as zeros, since a constructor cannot tell `State u;` from `State{}`.
template <int kSize>
class WorkspaceArray {
 public:
  MACROSTEP_INLINE WorkspaceArray() : words_(workspace::take(kSize, true)) {}
  MACROSTEP_INLINE WorkspaceArray(Unset /*tag*/) : words_(workspace::take(kSize, false)) {}
  MACROSTEP_INLINE WorkspaceArray(const WorkspaceArray& other) : WorkspaceArray(Unset{}) {
    copy_array<kSize>(*this, other);
  }
  MACROSTEP_INLINE WorkspaceArray& operator=(const WorkspaceArray& other) {
    if (this != &other) copy_array<kSize>(*this, other);
    return *this;
  }
  // Without the volatile read, NVRTC 12.9 and 13.0 give this object's slot to a later temporary,
  // and then take `words_` for undefined while it is still needed.
  MACROSTEP_INLINE ~WorkspaceArray() {
    workspace::release(*static_cast<Scalar* volatile*>(&words_) + Index{kSize} * kWarp);
  }

  MACROSTEP_INLINE Real& operator[](Index i) { return words_[i * kWarp]; }
  MACROSTEP_INLINE const Real& operator[](Index i) const { return words_[i * kWarp]; }

 private:
  Scalar* words_;
};

// NVRTC writes out the copy of a plain array element by element, which takes minutes for a large
// model.
template <int kSize>
class LocalArray {
 public:
  LocalArray() = default;
  MACROSTEP_INLINE LocalArray(Unset /*tag*/) {}
  MACROSTEP_INLINE LocalArray(const LocalArray& other) { copy_array<kSize>(*this, other); }
  MACROSTEP_INLINE LocalArray& operator=(const LocalArray& other) {
    if (this != &other) copy_array<kSize>(*this, other);
    return *this;
  }

  MACROSTEP_INLINE Real& operator[](Index i) { return words_[i]; }
  MACROSTEP_INLINE const Real& operator[](Index i) const { return words_[i]; }

 private:
  Real words_[kSize];
};

}  // namespace macrostep::kernel
