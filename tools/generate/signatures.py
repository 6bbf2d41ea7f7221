"""The rule that turns a Vulkan command's C parameters into the typed ones of its implementation."""

import re

from registry import Command, Registry, Variable

# What commands change as they execute, and so cannot take as const.
CHANGED_BY_COMMANDS = {"VkCommandBuffer", "VkEvent", "VkQueryPool"}


def class_name(handle: str) -> str:
    return re.sub(r"(KHR|EXT)$", "", handle.removeprefix("Vk"))


def typed_parameter(registry: Registry, command: Command, parameter: Variable) -> tuple[str, str]:
    """Gives the implementation's parameter type, and the argument that converts the C parameter to it.

    A handle becomes its object, and a pointer to one constant structure the structure: by reference, or by pointer if
    it is optional. Everything else stays as it is.
    """
    name = parameter.name
    is_pointer = "*" in parameter.declaration
    if parameter.type in registry.handles and not is_pointer:
        constant = command.name.startswith("vkCmd") and parameter.type not in CHANGED_BY_COMMANDS
        target = ("const " if constant else "") + class_name(parameter.type)
        if parameter.optional:
            return target + "*", f"api::from_handle({name})"
        return target + "&", f'api::required(api::from_handle({name}), "{name}")'
    is_structure = registry.types[parameter.type].get("category") in ("struct", "union")
    if is_structure and parameter.declaration.startswith("const") and is_pointer:
        if not parameter.optional and not parameter.length and parameter.declaration.count("*") == 1:
            return f"const {parameter.type}&", f'api::required({name}, "{name}")'
    return re.sub(rf"\s*\b{name}\b", "", parameter.declaration), name
