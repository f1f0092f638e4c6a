label: Albums
hasMany: [photos]

form:
  fields:
    title:
      validation: { required: true }
    description:
      type: textarea
      size: tiny
    photos:
      type: repeater
      prompt: Add a photo

list:
  columns:
    title:
    parent_id: Gallery
    photos:
    updated_at: Changed
