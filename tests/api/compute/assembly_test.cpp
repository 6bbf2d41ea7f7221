// What valid SPIR-V can say and GLSL cannot.
#include <gmock/gmock.h>

#include "api/api_test.hpp"

namespace pumice::test {
namespace {

using testing::ElementsAre;
using Words = std::vector<uint32_t>;

struct Source {
  std::string capabilities;
  std::string interface;
  std::string modes;  // And decorations.
  std::string declarations;
  std::string body;  // Computes %result from %i.
};

class Assembly : public UnvalidatedTest {
 protected:
  // Runs two invocations. Bindings 1 and 2 are for the source to use.
  Words run(const Source& source) {
    const Buffer results = buffer_of(Words{99, 99});
    const Spirv code = assemble_spirv("OpCapability Shader " + source.capabilities + R"(
      %glsl = OpExtInstImport "GLSL.std.450"
      OpMemoryModel Logical GLSL450
      OpEntryPoint GLCompute %main "main" %index %data )" +
                                      source.interface + R"(
      OpExecutionMode %main LocalSize 2 1 1 )" +
                                      source.modes + R"(
      OpDecorate %index BuiltIn LocalInvocationIndex
      OpDecorate %array ArrayStride 4  OpDecorate %block Block  OpMemberDecorate %block 0 Offset 0
      OpDecorate %data DescriptorSet 0  OpDecorate %data Binding 0
      %void = OpTypeVoid  %action = OpTypeFunction %void  %bool = OpTypeBool  %uint = OpTypeInt 32 0
      %zero = OpConstant %uint 0  %one = OpConstant %uint 1  %two = OpConstant %uint 2  %five = OpConstant %uint 5
      %array = OpTypeArray %uint %two  %block = OpTypeStruct %array
      %to_block = OpTypePointer StorageBuffer %block  %to_word = OpTypePointer StorageBuffer %uint
      %to_input = OpTypePointer Input %uint
      %index = OpVariable %to_input Input  %data = OpVariable %to_block StorageBuffer )" +
                                      source.declarations + R"(
      %main = OpFunction %void None %action
      %entry = OpLabel  %i = OpLoad %uint %index  %first = OpIEqual %bool %i %zero )" +
                                      source.body + R"(
      %slot = OpAccessChain %to_word %data %zero %i  OpStore %slot %result  OpReturn
      OpFunctionEnd)");
    dispatch(compute_pipeline(
        code, {storage(results), storage(buffer_of(Words{10, 11})), storage(buffer_of(Words{20, 21}))}));
    return results.read<uint32_t>();
  }
};

TEST_F(Assembly, ArmsMayMeetBeforeTheirMergeBlock) {
  EXPECT_THAT(run({.body = R"(
    OpSelectionMerge %merge None  OpBranchConditional %first %left %right
    %left = OpLabel  OpBranch %shared
    %right = OpLabel  OpBranch %shared
    %shared = OpLabel  %x = OpPhi %uint %two %left %five %right  %result = OpIMul %uint %x %x  OpBranch %merge
    %merge = OpLabel )"}),
              ElementsAre(4, 25));
}

TEST_F(Assembly, APointerMayChooseBetweenArraysOfBlocks) {
  EXPECT_THAT(run({"OpCapability VariablePointers", "%a %b",
                   "OpDecorate %a DescriptorSet 0  OpDecorate %a Binding 1  OpDecorate %b DescriptorSet 0  OpDecorate "
                   "%b Binding 2",
                   R"(%blocks = OpTypeArray %block %one  %to_blocks = OpTypePointer StorageBuffer %blocks
       %a = OpVariable %to_blocks StorageBuffer  %b = OpVariable %to_blocks StorageBuffer)",
                   R"(%chosen = OpSelect %to_blocks %first %a %b  %word = OpAccessChain %to_word %chosen %zero %zero %i
       %result = OpLoad %uint %word)"}),
              ElementsAre(10, 21));
}

TEST_F(Assembly, ArrayStrideMeansNothingInSharedMemory) {
  EXPECT_THAT(run({"OpCapability VariablePointers", "%pool", "OpDecorate %to_shared ArrayStride 8",
                   R"(%words = OpTypeArray %uint %five  %to_words = OpTypePointer Workgroup %words
       %to_shared = OpTypePointer Workgroup %uint  %pool = OpVariable %to_words Workgroup)",
                   R"(%start = OpAccessChain %to_shared %pool %zero  %second = OpAccessChain %to_shared %pool %one
       %next = OpPtrAccessChain %to_shared %start %one  %distance = OpPtrDiff %uint %next %second
       %result = OpIAdd %uint %distance %i)"}),
              ElementsAre(0, 1));
}

TEST_F(Assembly, AnUnusedBlockZeroesTheSharedMemoryThatItAliases) {
  Source source{
      R"(OpCapability WorkgroupMemoryExplicitLayoutKHR OpExtension "SPV_KHR_workgroup_memory_explicit_layout")",
      "%used %unused", "OpDecorate %used Aliased  OpDecorate %unused Aliased",
      R"(%to_pool = OpTypePointer Workgroup %block  %to_shared = OpTypePointer Workgroup %uint  %null = OpConstantNull %block
       %used = OpVariable %to_pool Workgroup  %unused = OpVariable %to_pool Workgroup %null)",
      "%word = OpAccessChain %to_shared %used %zero %i  %result = OpLoad %uint %word  OpStore %word %five"};
  EXPECT_THAT(run(source), ElementsAre(0, 0));
  EXPECT_THAT(run(source), ElementsAre(0, 0));
}

TEST_F(Assembly, MinAndMaxPassOverANaNOnEitherSide) {
  for (const std::string call : {"FMin %x %y", "FMax %x %y", "FMax %real %z", "FMin %z %real"}) {
    const std::string body = R"(%x = OpSelect %float %first %nan %real  %y = OpSelect %float %first %real %nan
      %z = OpFAdd %float %x %y  %chosen = OpExtInst %float %glsl )" +
                             call + "  %result = OpBitcast %uint %chosen";
    EXPECT_THAT(
        run({"", "", "", "%float = OpTypeFloat 32  %real = OpConstant %float 2  %nan = OpConstant %float !0x7FC00000",
             body}),
        ElementsAre(0x40000000, 0x40000000))
        << call;
  }
}

TEST_F(Assembly, MinusZeroIsTheLesserWhereSignedZerosArePreserved) {
  EXPECT_THAT(run({"OpCapability SignedZeroInfNanPreserve", "", "OpExecutionMode %main SignedZeroInfNanPreserve 32",
                   "%float = OpTypeFloat 32  %plus = OpConstant %float 0  %minus = OpConstant %float -0.0",
                   R"(%x = OpSelect %float %first %plus %minus  %y = OpFNegate %float %x
       %least = OpExtInst %float %glsl FMin %x %y  %result = OpBitcast %uint %least)"}),
              ElementsAre(0x80000000, 0x80000000));
}

}  // namespace
}  // namespace pumice::test
