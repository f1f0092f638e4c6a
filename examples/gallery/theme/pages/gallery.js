export async function load({ collections, params }) {
  const gallery = await collections.galleries.find({ slug: params.slug, published: true });
  return gallery && { gallery };
}

export function parameters({ collections }) {
  return collections.galleries.all({ where: { published: true } });
}
