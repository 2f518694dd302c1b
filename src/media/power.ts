import { isEnabled, walk, type DataLink, type Entity } from './entity.js';

/**
 * Powers a sub-device while an open node is joined to it by enabled links (v4l2_pipeline_pm_get). Counts are worked
 * out afresh at each change: Linux adds and subtracts, which goes wrong when a link closes a cycle.
 */
export class Power {
  private readonly opens = new Map<Entity, number>();
  private counts = new Map<Entity, number>();

  /** How many opens keep a sub-device powered, or how many a node has (media_entity.use_count). */
  useCount(entity: Entity): number {
    return (entity.subdevice ? this.counts : this.opens).get(entity) ?? 0;
  }

  /** Counts an open of the node behind `entity`. If a sub-device fails to power up, nothing changes. */
  get(entity: Entity): void {
    this.count(entity, 1);
    try {
      this.update();
    } catch (error) {
      this.count(entity, -1);
      throw error;
    }
  }

  put(entity: Entity): void {
    this.count(entity, -1);
    this.update();
  }

  /** Follows the links as they are, and `coming` as if it were enabled already. */
  update(coming?: DataLink): void {
    const counts = new Map<Entity, number>();
    for (const [node, opens] of this.opens) {
      for (const entity of walk(node, (link) => link === coming || isEnabled(link))) {
        if (entity.subdevice) counts.set(entity, (counts.get(entity) ?? 0) + opens);
      }
    }
    powerUp([...counts.keys()].filter((entity) => !this.counts.has(entity)));
    for (const entity of this.counts.keys()) {
      if (!counts.has(entity)) entity.operations.setPower?.(false);
    }
    this.counts = counts;
  }

  private count(entity: Entity, change: number): void {
    const opens = (this.opens.get(entity) ?? 0) + change;
    if (opens > 0) this.opens.set(entity, opens);
    else this.opens.delete(entity);
  }
}

function powerUp(entities: Entity[]): void {
  const powered: Entity[] = [];
  try {
    for (const entity of entities) {
      entity.operations.setPower?.(true);
      powered.unshift(entity);
    }
  } catch (error) {
    for (const entity of powered) entity.operations.setPower?.(false);
    throw error;
  }
}
