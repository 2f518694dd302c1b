import { BufferType, ErrnoError, SelectionTarget, z, type Operations, type Rect } from '../../driver-kit/index.js';

const rectangle = z
  .union(
    [
      z.literal('picture'),
      z.strictObject({ left: z.int32().default(0), top: z.int32().default(0), width: z.uint32(), height: z.uint32() }),
    ],
    { error: 'expected picture, or a width and a height, and maybe left and top' },
  )
  .optional();

const targets = z.strictObject({
  crop: rectangle,
  cropDefault: rectangle,
  cropBounds: rectangle,
  nativeSize: rectangle,
  compose: rectangle,
  composeDefault: rectangle,
  composeBounds: rectangle,
  composePadded: rectangle,
  pixelAspect: z.strictObject({ numerator: z.uint32().min(1), denominator: z.uint32().min(1) }).optional(),
});

type Selection = z.infer<typeof targets>;

export const selectionSchema = z
  .union([z.literal('fixed').transform((): Selection => ({ cropDefault: 'picture', cropBounds: 'picture' })), targets])
  .optional()
  .describe("What G_SELECTION and CROPCAP give. fixed: as on uvcvideo, the crop's bounds and default are the picture.");

/** The profile's name for each V4L2_SEL_TGT_*. */
export const targetKeys = new Map<number, Exclude<keyof Selection, 'pixelAspect'>>([
  [SelectionTarget.CROP, 'crop'],
  [SelectionTarget.CROP_DEFAULT, 'cropDefault'],
  [SelectionTarget.CROP_BOUNDS, 'cropBounds'],
  [SelectionTarget.NATIVE_SIZE, 'nativeSize'],
  [SelectionTarget.COMPOSE, 'compose'],
  [SelectionTarget.COMPOSE_DEFAULT, 'composeDefault'],
  [SelectionTarget.COMPOSE_BOUNDS, 'composeBounds'],
  [SelectionTarget.COMPOSE_PADDED, 'composePadded'],
]);

/** Rectangles that can be read and not set. `picture` gives the current format's size. */
export function selectionOperations(selection: Selection, picture: () => Pick<Rect, 'width' | 'height'>): Operations {
  return {
    G_SELECTION({ type, target }) {
      if (type !== BufferType.VIDEO_CAPTURE) throw new ErrnoError('EINVAL', 'only video capture has rectangles');
      const key = targetKeys.get(target);
      const rect = key && selection[key];
      if (!rect) throw new ErrnoError('EINVAL', `there is no rectangle for the target ${target}`);
      const { width, height } = picture();
      return { rect: rect === 'picture' ? { width, height } : rect };
    },
  };
}
