// The reference texture, which src/backend/gpu/reference_texture/ fills.
#repeat PAGES
@group(0) @binding(1 + {i}) var page_{i}: texture_storage_2d<rgba32uint, read>;

// Reads the reference texture as one long array, which may be spread over several pages.
fn reference_texel(index: u32) -> vec4u {
    let at = vec2u(index % PAGE_WIDTH, index / PAGE_WIDTH);
#if PAGED
#repeat PAGES
    if at.y < ({i}u + 1u) * PAGE_HEIGHT { return textureLoad(page_{i}, at - vec2u(0u, {i}u * PAGE_HEIGHT)); }
    return vec4u(0u);
#else
    return textureLoad(page_0, at);
#endif
}
