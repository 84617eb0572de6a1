// The stand-in itself, on kernels whose results are worked out by hand.
#include <bit>

#include "cuda/resources.hpp"
#include "tests/support/gpu.hpp"
#include "tests/support/studies.hpp"

namespace macrostep::test {
namespace {

using Words = std::vector<std::uint64_t>;

// Runs the body in the first four threads. %r0 is the thread's index, and each stores %rd2.
Words run_ptx(const std::string& body, const std::string& preamble = "", bool waits = true) {
  const cuda::Context context(cuda::Device::at(0));
  const cuda::Module module(".version 8.0\n.target sm_80\n.address_size 64\n" + preamble + R"(
      .visible .entry k(.param .u64 out) {
        .reg .pred %p<3>; .reg .b32 %r<6>; .reg .b64 %rd<6>; .reg .f64 %fd<3>; .reg .f32 %f<3>;
        mov.u32 %r0, %tid.x; setp.ge.u32 %p0, %r0, 4; @%p0 bra DONE;
        ld.param.u64 %rd0, [out]; mad.wide.u32 %rd1, %r0, 8, %rd0;
        )" + body + "\n st.global.u64 [%rd1], %rd2;\n DONE: ret;\n }");
  cuda::release_kept();
  const cuda::Mirror memory(4 * sizeof(std::uint64_t));
  const cuda::Stream stream;
  void* address = memory.device().as<void>();
  void* parameters[] = {&address};
  cuda::Entry(module, "k").launch(4, parameters, stream);
  memory.download(4 * sizeof(std::uint64_t), stream);
  if (waits) stream.synchronize();
  return {memory.host<std::uint64_t>(), memory.host<std::uint64_t>() + 4};
}

Words bits(const std::vector<double>& values) {
  Words words;
  for (const double value : values) words.push_back(std::bit_cast<std::uint64_t>(value));
  return words;
}

std::string ptx_failure(const std::string& body) {
  return message_of<RunError>([&] { run_ptx(body); });
}

TEST(StandIn, ComputesInFloatingPoint) {
  // i*i + 0.5, and the larger of that and 2.
  EXPECT_EQ(run_ptx("cvt.rn.f64.s32 %fd0, %r0; fma.rn.f64 %fd1, %fd0, %fd0, 0d3FE0000000000000; "
                    "max.f64 %rd2, %fd1, 0d4000000000000000;"),
            bits({2, 2, 4.5, 9.5}));
  // 1 + i*2^-24 rounds down to 1, 1, 1 + 2^-23 and 1 + 2^-23 in float32.
  EXPECT_EQ(run_ptx("cvt.rn.f32.s32 %f0, %r0; fma.rm.f32 %f1, %f0, 0f33800000, 0f3F800000; "
                    "cvt.f64.f32 %rd2, %f1;"),
            bits({1, 1, 1 + 0x1p-23, 1 + 0x1p-23}));
  // i/i is NaN for 0, and only the unordered comparison holds there.
  EXPECT_EQ(run_ptx("cvt.rn.f64.s32 %fd0, %r0; div.rn.f64 %fd1, %fd0, %fd0; setp.ltu.f64 %p1, "
                    "%fd1, %fd0; selp.b64 %rd2, 1, 0, %p1;"),
            (Words{1, 0, 1, 1}));
}

TEST(StandIn, ComputesWithIntegersSignsAndCarries) {
  EXPECT_EQ(run_ptx("sub.s32 %r1, %r0, 3; shr.s32 %r2, %r1, 1; cvt.s64.s32 %rd2, %r2;"),
            (Words{-2ULL, -1ULL, -1ULL, 0}));
  EXPECT_EQ(run_ptx("add.cc.u32 %r1, %r0, -2; addc.u32 %r2, 0, 0; mov.b64 %rd2, {%r1, %r2};"),
            (Words{0xFFFFFFFE, 0xFFFFFFFF, 0x100000000, 0x100000001}));
  EXPECT_EQ(run_ptx("mul.hi.u32 %r1, %r0, 0x80000000; cvt.u64.u32 %rd2, %r1;"),
            (Words{0, 0, 1, 1}));
}

TEST(StandIn, LoopsCallsAndReadsTables) {
  const std::string preamble = R"(.global .align 8 .u64 table[2] = {100, 200};
      .func (.param .b64 result) twice(.param .b64 x) {
        .reg .b64 %rd<2>; ld.param.b64 %rd0, [x]; shl.b64 %rd1, %rd0, 1; st.param.b64 [result+0], %rd1; ret; })";
  // 200, doubled i + 1 times.
  EXPECT_EQ(run_ptx(R"(ld.global.u64 %rd2, [table+8];
      AGAIN: { .param .b64 in; .param .b64 back; st.param.b64 [in], %rd2; call.uni (back), twice, (in); ld.param.b64 %rd2, [back]; }
      sub.s32 %r0, %r0, 1; setp.lt.s32 %p1, %r0, 0; @!%p1 bra AGAIN;)",
                    preamble),
            (Words{400, 800, 1600, 3200}));
}

TEST(StandIn, ABlockSharesMemory) {
  // Each thread reads what the one before it wrote.
  EXPECT_EQ(
      run_ptx("ld.shared.u64 %rd2, [last]; cvt.u64.u32 %rd3, %r0; st.shared.u64 [last], %rd3;",
              ".shared .align 8 .u64 last;"),
      (Words{~0ULL, 0, 1, 2}));
}

TEST(StandIn, ReservesAFrameForEveryThreadThatTheDeviceCouldHold) {
  // 4,096 threads of 300 kB are over 1 GiB, though only a few are launched.
  EXPECT_THAT(ptx_failure(".local .b8 frame[300000];"), HasSubstr("out of memory"));
  run_ptx(".local .b8 frame[200000];");
  const cuda::Context context(cuda::Device::at(0));
  EXPECT_LT(cuda::free_memory(), 260'000'000U);
  *sim_control() = {};
}

TEST(StandIn, PoisonsNewMemoryAndDefersWork) {
  const Words poison(4, ~0ULL);
  EXPECT_EQ(run_ptx("ld.global.u64 %rd2, [%rd1];"), poison);
  EXPECT_EQ(run_ptx("mov.u64 %rd2, 7;", "", false), poison);
  EXPECT_EQ(run_ptx("mov.u64 %rd2, 7;"), Words(4, 7));
}

TEST(StandIn, RefusesWhatItDoesNotKnowAndWhatADeviceWouldTrap) {
  EXPECT_THAT(ptx_failure("bar.sync 0;"), HasSubstr("unknown instruction bar.sync"));
  EXPECT_THAT(ptx_failure("ld.shared.u64 %rd2, [0];"), HasSubstr("out of bounds"));
  EXPECT_THAT(ptx_failure("trap;"), HasSubstr("trapped"));
  EXPECT_THAT(ptx_failure("ld.global.u64 %rd2, [%rd1+8];"), HasSubstr("out of bounds in thread 3"));
  EXPECT_THAT(ptx_failure("ld.global.u64 %rd2, [%rd1+-8];"),
              HasSubstr("out of bounds in thread 0"));
  EXPECT_THAT(ptx_failure("ld.global.u32 %r1, [%rd1+1];"), HasSubstr("misaligned"));
}

}  // namespace
}  // namespace macrostep::test
